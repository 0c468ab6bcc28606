"""Kernels that check their indices, and kernels made by numba's own compiler."""

import pytest

from tests.support import python

CHECKED = {"FRACGUI_CHECK_INDICES": "1"}

OUT_OF_RANGE = """
    from typing import NamedTuple
    import numpy as np
    from fracgui._jit.bundles import bundle
    from fracgui._jit.decorators import inlined, lean_kernel
    from fracgui._jit.simd import load, load_rows, splat, store
    from fracgui._model.codegen import LANES

    @bundle
    class Arrays(NamedTuple):
        a: np.ndarray

    @inlined
    def piece(a, i):
        return a[i, 0]

    @lean_kernel
    def touch(arrays, plain, way, i):
        a = arrays.a
        if way == 0:
            a[0, 0] = piece(a, i)
        elif way == 1:
            a[i][0] = 1.0
        elif way == 2:
            a[1, i] = 1.0
        elif way == 3:
            store(a, 0, load(a, i))
        elif way == 4:
            store(plain, i, splat(1.0))
        elif way == 5:
            store(a, 0, load_rows(a, i, 2))
        else:
            plain[i, 0] = 1.0

    a = np.zeros((20, LANES))[2:5]  # a miss stays within memory that is ours
    for way in range(7):
        allowed = []
        for i in range(-1, LANES + 1):
            try:
                touch(Arrays(a), a, way, i)
                allowed.append(i)
            except IndexError:
                pass
        print(allowed == list(range(LANES)) if way == 2 else allowed)
"""


def pass_in_a_process(tests, first="", **environment):
    done = python(
        f"import pytest\n{first}\nsys.exit(pytest.main({[*tests, '-x', '-m', 'not slow']}))",
        **environment,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_checked_mode_refuses_every_index_outside_the_array(tmp_path):
    done = python(OUT_OF_RANGE, FRACGUI_CACHE=str(tmp_path), **CHECKED)
    rows = "[0, 1, 2]"
    from_the_end = "[-1, 0, 1, 2]"  # which numba's own arrays allow
    expected = [rows, rows, "True", rows, rows, "[0, 1]", from_the_end]
    assert done.stdout.splitlines() == expected, done.stderr


@pytest.mark.slow
def test_each_way_to_compile_has_a_cache_of_its_own():
    script = "from fracgui._jit.cache import own_folder; print(own_folder())"
    ways = ({}, CHECKED, {"FRACGUI_STOCK_NUMBA": "1"}, {"NUMBA_OPT": "0"})
    assert len({python(script, **way).stdout for way in ways} - {""}) == len(ways)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_no_kernel_reaches_outside_an_array():
    exercise = "from fracgui._warm_up.exercises import exercise_kernels; exercise_kernels()"
    pass_in_a_process(["tests/solvers"], exercise, **CHECKED)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_every_time_loop_works_without_our_compiler():
    tests = [
        "fixed_step/test_plain.py::test_problem_a",
        "fixed_step/test_general.py::test_known_values",
        "adaptive/test_operators.py::test_reference_values",
        "adjoint/test_scheme.py::test_the_gradient_agrees_with_differences",
    ]
    no_import = "sys.modules['fracgui._jit.compiler'] = None"
    paths = [f"tests/solvers/{test}" for test in tests]
    pass_in_a_process(paths, no_import, FRACGUI_STOCK_NUMBA="1")
