"""The kernel cache, compiling ahead, and processors of other kinds."""

import os
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from numba.core.registry import cpu_target

from fracgui._files import replacing
from fracgui._jit import cache as kernel_cache
from fracgui._jit.decorators import is_compiling, kernel
from fracgui._processor import common_levels
from fracgui._warm_up import process
from tests.support import CASES, ROOT, example, python

SEVEN = """
    import numpy as np
    from fracgui._dynamics.stability import eigenvalues as module
    value = module.eigenvalues(np.full((1, 1, 1), 7.0)).real.item()
    print(value, "compiled" if module._by_formula.stats.cache_misses else "loaded")
"""


def seven(cache, **keys):
    done = python(SEVEN, FRACGUI_CACHE=str(cache), **keys)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_kernel_is_read_back_unless_its_file_is_damaged(tmp_path, monkeypatch):
    def doubled(x):
        return 2 * x

    def is_loaded():
        compiled = kernel(doubled)
        assert compiled(3.5) == 7
        return not compiled.stats.cache_misses

    monkeypatch.setenv("FRACGUI_CACHE", str(tmp_path))
    assert [is_loaded(), is_loaded()] == [False, True]
    (file,) = tmp_path.rglob("*.kernel")
    file.write_bytes(file.read_bytes()[:-1])
    assert [is_loaded(), is_loaded()] == [False, True]


@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_only_costs_time(tmp_path):
    assert seven(tmp_path) == "7.0 compiled"
    (file,) = tmp_path.rglob("*.kernel")
    whole = file.read_bytes()
    third = len(whole) // 3
    for damaged in (whole[:40], whole[:third] + bytes(third) + whole[2 * third :]):
        file.write_bytes(damaged)
        assert seven(tmp_path) == "7.0 compiled"
    assert seven(tmp_path) == "7.0 loaded"
    assert seven(file / "below a file") == "7.0 compiled"


def test_a_kernel_that_another_process_announces_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.setenv("FRACGUI_CACHE", str(tmp_path))
    kernel_cache.own_folder().mkdir()
    theirs, ours = (kernel_cache.KernelCache(seven) for _ in range(2))
    theirs.announces = True
    context = cpu_target.target_context
    assert theirs.load_overload((), context) is None
    (notice,) = tmp_path.rglob("*.compiling")
    said = []

    def finish(_):
        said.append(is_compiling())
        theirs.save_overload((), None)  # which fails, and still takes the notice down

    monkeypatch.setattr(kernel_cache, "_NOTICE_SECONDS", 600)
    monkeypatch.setattr(kernel_cache, "time", SimpleNamespace(time=time.time, sleep=finish))
    assert ours.load_overload((), context) is None
    assert said == [True] and not is_compiling() and not notice.exists()
    notice.touch()
    os.utime(notice, (time.time() - 3600,) * 2)  # left by a process that was killed
    assert ours.load_overload((), context) is None
    assert said == [True]


@pytest.mark.slow
def test_a_moved_program_keeps_its_kernels_and_a_changed_one_does_not(tmp_path):
    cache = tmp_path / "cache"
    moved = tmp_path / "elsewhere"
    shutil.copytree(ROOT / "fracgui", moved / "fracgui", copy_function=shutil.copy)
    assert seven(cache) == "7.0 compiled"
    assert seven(cache, folder=moved) == "7.0 loaded"
    digests = {kernel_cache.sources_digest(moved / "fracgui")}
    with_kernels = ("_jit/linear", "_plots/solid", "_dynamics/stability/winding")
    imported = ("_jit/simd", "_solvers/adjoint/nodes", "_dynamics/equilibria/weights")
    for name in (*with_kernels, *imported):
        with (moved / "fracgui" / f"{name}.py").open("a") as source:
            source.write("# changed\n")
        digests.add(kernel_cache.sources_digest(moved / "fracgui"))
    assert len(digests) == 7
    assert seven(cache, folder=moved) == "7.0 compiled"


def test_the_digest_follows_every_import_of_a_kernel_and_no_other(tmp_path):
    files = {
        "loop.py": "from fracgui._jit.decorators import kernel\nfrom fracgui.sizes import N\n",
        "sizes/__init__.py": "from fracgui.tables import (\n    deep,\n)\n",
        "tables/deep.py": "from fracgui import _limits\n",
        "_limits.py": "",
        "status.py": "from fracgui._jit.decorators import is_compiling\nfrom fracgui import view\n",
        "view.py": "",
        "__init__.py": "from fracgui import view\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    followed = []
    for name, text in files.items():
        before = kernel_cache.sources_digest(tmp_path)
        (tmp_path / name).write_text(text + "# changed\n")
        if kernel_cache.sources_digest(tmp_path) != before:
            followed.append(name)
    assert followed == list(files)[:4]


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_compiling_ahead_leaves_no_kernel_out():
    done = python("""
        import fracgui._gui.window
        from fracgui._jit.decorators import KERNELS
        from fracgui._warm_up.exercises import exercise_kernels
        exercise_kernels()
        inner = {"_hole"}  # it comes with the kernel that calls it
        print(len(KERNELS) > 30, {k.__name__ for k in KERNELS if not k.signatures} - inner)
    """)
    assert done.stdout.strip() == "True set()", done.stderr


def test_the_compiling_process_ends_with_its_parent(tmp_path):
    command = [sys.executable, "-m", "fracgui", process.COMMAND]
    environment = os.environ | {"FRACGUI_CACHE": str(tmp_path)}
    with subprocess.Popen(command, cwd=ROOT, env=environment, stdin=subprocess.PIPE) as child:
        child.stdin.close()
        assert child.wait(120) == 1
    assert not list(tmp_path.rglob("complete"))


@pytest.mark.slow
def test_the_plainest_processor_gives_the_same_run():
    """On x86 it has four lanes and no fused multiplication. The reference is the direct sum."""
    done = python(
        """
        import numpy as np
        from tests.support import CASES, example, states
        runs = [states(example(CASES, 0.9, end=9, memory=m)) for m in ("fast", "direct")]
        print(np.abs(runs[0] / runs[1] - 1).max(), runs[0][-1, 0])
        """,
        **common_levels()[-1].variables(),
    )
    gap, last = map(float, done.stdout.split())
    assert gap < 1e-9
    assert last == pytest.approx(example(CASES, 0.9, end=9).simulate()["C"][-1], rel=1e-11)


def test_old_scratch_files_are_cleared_and_those_in_use_are_not(tmp_path):
    names = (".a[1].csv.0123abcd.part", ".a[1].csv.4567abcd.part", "mine.part")
    orphan, in_use, foreign = (tmp_path / name for name in names)
    for path in (orphan, in_use, foreign):
        path.touch()
    for path in (orphan, foreign):
        os.utime(path, (time.time() - 3600,) * 2)
    with replacing(tmp_path / "a[1].csv") as stream:
        stream.write(b"1")
    assert {path.name for path in tmp_path.iterdir()} == {"a[1].csv", *names[1:]}


def test_only_long_unused_kernels_of_other_versions_are_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("FRACGUI_CACHE", str(tmp_path))
    own = kernel_cache.own_folder()
    for folder, days in ((own, 90), (tmp_path / "kernels-a", 90), (tmp_path / "kernels-b", 1)):
        folder.mkdir()
        os.utime(folder, (time.time() - days * 86_400,) * 2)
    kernel_cache.remove_old_folders()
    assert {path.name for path in tmp_path.iterdir()} == {own.name, "kernels-b"}
