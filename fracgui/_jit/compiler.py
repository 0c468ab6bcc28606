"""numba's compiler, arranged so that each piece of a kernel is optimised once.

Left alone, numba optimises every function and makes machine code of it, together with all that it
calls, and does so again in each caller. Here a *piece* stops at LLVM's intermediate form, and the
kernel that it ends up in does the rest. That saves only time to compile, and
FRACGUI_STOCK_NUMBA=1 does without this module.
"""

import copy
import operator
from functools import cache
from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from fracgui._jit.bundles import mark_readable

_IDLE_PASSES = {"nopython_rewrites", "inline_closure_likes"}  # array expressions, comprehensions


class LeanCompiler(Compiler):
    """For code that allocates nothing."""

    def define_pipelines(self) -> list[Any]:
        state = self.state
        library = _KernelLibrary
        if state.flags.no_cpython_wrapper:
            library = _PieceLibrary if state.flags.forceinline else _SubroutineLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _remembering(state.typingctx)
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_LeanLowering if step is NativeLowering else step, description)
            for step, description in pipeline.passes
            if step.name() not in _IDLE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


@cache
def _remembering(context: Any) -> Any:
    """The same typing context, but that it works out the type of `a * b` and the like only once."""
    remembered = cache(lambda function, args: context.resolve_function_type(function, args, {}))

    def resolve(function: Any, args: Any, kws: Any) -> Any:
        if kws or not isinstance(function, types.Function):
            return context.resolve_function_type(function, args, kws)
        return remembered(function, tuple(args))

    remembering = copy.copy(context)
    remembering.resolve_function_type = resolve
    return remembering


@cache
def _resolved(context: Any, operation: Any, args: Any) -> tuple[Any, Any]:
    function = context.resolve_value_type(operation)
    return function, function.get_call_type(context, args, {})


class _LeanLower(Lower):
    """numba works out the types of each operator and index again as it writes their code."""

    def extract_function_arguments(self) -> Any:
        args = super().extract_function_arguments()
        for arg, kind in zip(args, self.fndesc.argtypes, strict=True):
            mark_readable(arg, kind)
        return args

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        if op in (operator.pow, operator.ipow):  # a constant power has code of its own
            return super().lower_binop(result, expr, op)
        return self._apply(op, (expr.lhs, expr.rhs), self.fndesc.calltypes[expr], result)

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        return self._apply(operator.getitem, (array, index), signature, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return self._apply(operator.setitem, (array, index, value), signature, types.none)

    def delvar(self, name: str) -> None:
        """There is no reference to give up."""

    def _apply(self, operation: Any, variables: Any, signature: Any, result: Any) -> Any:
        context = self.context
        args = [
            context.cast(self.builder, self.loadvar(each.name), self.typeof(each.name), wanted)
            for each, wanted in zip(variables, signature.args, strict=True)
        ]
        emit = context.get_function(*_resolved(context.typing_context, operation, signature.args))
        return context.cast(self.builder, emit(self.builder, args), signature.return_type, result)


@register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(NativeLowering):
    _name = "lean_lowering"
    lowering_class = _LeanLower


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only put variables in registers, which makes the code small enough to copy about."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_sroa_pass()  # a loop's counter is behind a pointer that the first one frees
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Pieces become private, so that LLVM may drop their unused arguments and results."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_interleaving = False
        options.loop_unrolling = False  # our loops are a few states long
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _PieceLibrary(_KernelLibrary):
    """It has no machine code, so there is no address to give out or to tell of its environment."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _SubroutineLibrary(_PieceLibrary):
    def add_ir_module(self, module: Any) -> None:
        """LLVM would merge all into one function, and its time grows faster than their size."""
        for function in module.functions:
            if not function.is_declaration and self.name in function.name:
                function.attributes.add("noinline")
        super().add_ir_module(module)
