"""A model's expressions as machine code that kernels and numpy code can call."""

import ctypes
import threading
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from llvmlite import binding as llvm
from numpy.typing import ArrayLike

from fracgui._arrays import Array
from fracgui._model.codegen import LANES, build_module
from fracgui._model.derivative import jacobian
from fracgui._model.iteration import next_state
from fracgui._model.model import Model
from fracgui._model.tree import Node
from fracgui._processor import target

_COMPILING = threading.Lock()
_CALL = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4, ctypes.c_int64)
_ROWS_AT_ONCE = 1 << 15
_LONG_TEXT = 200_000  # characters of LLVM, beyond which optimising would hold up an edit


def to_blocks(rows: Array) -> Array:
    """[run, ...] to [block, ..., lane]. The last run is repeated to fill the last block."""
    if spare := -len(rows) % LANES:
        rows = np.concatenate([rows, *[rows[-1:]] * spare])
    blocks = rows.reshape(len(rows) // LANES, LANES, *rows.shape[1:])
    return blocks.transpose(0, *range(2, blocks.ndim), 1).copy()


def from_blocks(blocks: Array, runs: int) -> Array:
    """[block, ..., lane] to [run, ...]."""
    rows = blocks.transpose(0, -1, *range(1, blocks.ndim - 1))
    return rows.reshape(len(blocks) * LANES, *blocks.shape[1:-1])[:runs]


def _new_machine(optimisation: int) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=target().name, features=target().features, opt=optimisation, jit=True
    )


@cache
def _shared_machine(optimisation: int) -> llvm.TargetMachine:
    """A machine that has compiled anything holds most of a megabyte, so engines only load."""
    return _new_machine(optimisation)


class Program:
    """Compiled expressions of time, inputs and parameters.

    `inputs` and `parameters` are their counts. `address` stays valid as long as this object lives.
    """

    def __init__(
        self, outputs: Sequence[Node], inputs: Sequence[str], parameters: Sequence[str] = ()
    ) -> None:
        self.inputs = len(inputs)
        self.parameters = len(parameters)
        self._shape = len(inputs), len(parameters), len(outputs)
        text = str(build_module(outputs, inputs, parameters))
        with _COMPILING:
            machine = _shared_machine(optimisation=2 if len(text) < _LONG_TEXT else 0)
            with llvm.parse_assembly(text) as module:
                module.triple = machine.triple
                module.data_layout = str(machine.target_data)  # which also says how names are spelt
                code = machine.emit_object(module)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine(0))
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("evaluate")

    def __call__(self, x: ArrayLike, p: ArrayLike = (), t: ArrayLike = 0.0) -> Array:
        """Evaluate at each row of `x`. `p` and `t` are shared, or given per row."""
        inputs, parameters, outputs = self._shape
        x = np.atleast_2d(np.asarray(x, dtype=float))
        count = len(x)
        if 0 < count <= LANES:
            return self._in_one_block(x, p, t)
        arrays = [
            np.broadcast_to(np.asarray(values, dtype=float), shape)
            for values, shape in ((t, (count,)), (x, (count, inputs)), (p, (count, parameters)))
        ]
        result = np.empty((count, outputs))
        for first in range(0, count, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            blocks = [to_blocks(array[rows]) for array in arrays]
            out = np.empty((len(blocks[0]), outputs, LANES))
            _CALL(self.address)(*(array.ctypes.data for array in (*blocks, out)), len(out))
            result[rows] = from_blocks(out, len(result[rows]))
        return result

    def _in_one_block(self, x: Array, p: ArrayLike, t: ArrayLike) -> Array:
        """Searches make thousands of small calls, most of whose time would go to making blocks."""
        first_parameter = 1 + self.inputs
        first_output = first_parameter + self.parameters
        block = np.zeros((first_output + self._shape[2], LANES))
        runs = block.T[: len(x)]
        runs[:, 0] = t
        runs[:, 1:first_parameter] = x
        runs[:, first_parameter:first_output] = p
        start = block.ctypes.data
        rows = (0, 1, first_parameter, first_output)
        _CALL(self.address)(*(start + row * block.strides[0] for row in rows), 1)
        return runs[:, first_output:].copy()


@lru_cache(maxsize=32)
def undelayed_rates_program(model: Model) -> Program:
    """The right sides f(t, x), with every delay taken as zero."""
    return Program(model.undelayed_rates, model.states, model.parameters)


@lru_cache(maxsize=32)
def next_states(model: Model) -> tuple[Node | None, ...]:
    """x + f, for each state in whose right side that cancels."""
    return tuple(map(next_state, model.delayed_rates, model.states))


@lru_cache(maxsize=32)
def undelayed_jacobian_program(model: Model) -> Program:
    """∂f/∂x of those, row by row."""
    return Program(jacobian(model.undelayed_rates, model.states), model.states, model.parameters)


@lru_cache(maxsize=64)
def expressions_program(model: Model, texts: tuple[str, ...]) -> Program:
    """Expressions in the model's names."""
    return Program([model.expression(text) for text in texts], model.states, model.parameters)


@lru_cache(maxsize=32)
def lags_program(model: Model) -> Program:
    """The lag of each delay. It takes no states."""
    return Program([delay.lag for delay in model.delays], (), model.parameters)


@lru_cache(maxsize=64)
def values_program(model: Model, texts: tuple[str, ...]) -> Program:
    """Expressions in time and parameters alone."""
    return Program([model.expression(text) for text in texts], (), model.parameters)


@lru_cache(maxsize=64)
def has_delay(model: Model, text: str) -> bool:
    return bool(model.delayed_expression(text)[1])


@lru_cache(maxsize=16)
def delayed_programs(model: Model, text: str) -> tuple[Program, Program, tuple[int, ...]]:
    """An expression of the states and then its delayed ones; their lags; and which they are."""
    tree, delays = model.delayed_expression(text)
    inputs = (*model.states, *(delay.name for delay in delays))
    lags = Program([delay.lag for delay in delays], (), model.parameters)
    return Program([tree], inputs, model.parameters), lags, tuple(d.state for d in delays)
