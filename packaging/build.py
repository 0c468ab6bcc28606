"""Build the double-click app for this system, as an archive in dist/."""

import os
import platform
import shutil
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import PyInstaller.__main__
from notices import notices
from PIL import Image

from fracgui import __version__
from fracgui._jit.cache import SOURCES_FILE, sources_digest
from fracgui._processor import Processor, common_levels
from fracgui._warm_up.process import COMMAND

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUILD = ROOT / "build"
DIST = ROOT / "dist"
APP = DIST / "fracgui"
NAME = f"fracgui-{__version__}-{platform.system().lower()}-{platform.machine().lower()}"


def main() -> None:
    shutil.rmtree(DIST, ignore_errors=True)
    compile_kernels()
    options = ["--noconfirm", "--log-level=WARN", f"--distpath={DIST}", f"--workpath={BUILD}"]
    PyInstaller.__main__.run([str(HERE / "fracgui.spec"), *options])
    if sys.platform == "darwin":
        shutil.rmtree(APP)
        APP.mkdir()
        shutil.move(DIST / "fracgui.app", APP)
    if sys.platform == "linux":
        strip_symbols(APP / "_internal")
        link_twins(APP / "_internal")
        shutil.copytree(HERE / "linux", APP, dirs_exist_ok=True)
    if readline := list(APP.rglob("*readline*")):
        sys.exit(f"{readline[0]} is under the GPL, and must be left out")
    shutil.copy(ROOT / "LICENSE", APP / "LICENSE.txt")
    (APP / "NOTICES.txt").write_text(notices(APP), encoding="utf-8")
    archive = make_archive()
    size = sum(path.lstat().st_size for path in APP.rglob("*"))
    print(f"{archive}: {archive.stat().st_size / 1e6:.0f} MB, {size / 1e6:.0f} MB unpacked")
    if sys.platform == "win32":
        make_installer()


def compile_kernels() -> None:
    """Into build/kernels, for each level of processor that this one can run."""
    kernels = BUILD / "kernels"
    stamp = kernels / SOURCES_FILE
    if not stamp.exists() or stamp.read_text() != sources_digest():
        shutil.rmtree(kernels, ignore_errors=True)
        kernels.mkdir(parents=True)
        stamp.write_text(sources_digest())

    def compile_for(level: Processor) -> None:
        print(f"Compiling the kernels for {level.name}", flush=True)
        environment = os.environ | level.variables() | {"FRACGUI_CACHE": str(kernels)}
        command = [sys.executable, "-m", "fracgui", COMMAND]
        with subprocess.Popen(command, cwd=ROOT, env=environment, stdin=subprocess.PIPE) as process:
            if process.wait():
                sys.exit(f"The kernels for {level.name} cannot be compiled")

    with ThreadPoolExecutor() as pool:
        list(pool.map(compile_for, common_levels()))


def make_archive() -> Path:
    if sys.platform == "win32":
        return Path(shutil.make_archive(str(DIST / NAME), "zip", DIST, "fracgui"))
    path = DIST / f"{NAME}.tar.gz"
    with tarfile.open(path, "w:gz", compresslevel=6) as archive:  # 9 is slow, and saves under 1%
        archive.add(APP, "fracgui")
    return path


def make_installer() -> None:
    icon = BUILD / "icon.ico"
    Image.open(ROOT / "resources" / "icon.png").save(icon)
    usual_place = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    nsis = shutil.which("makensis") or shutil.which("makensis", path=usual_place)
    if not nsis:
        print("NSIS is not installed, so there is no installer.")
        return
    values = {"APP": APP, "OUT": DIST / f"{NAME}-setup.exe", "ICON": icon, "VERSION": __version__}
    definitions = [f"-D{key}={value}" for key, value in values.items()]
    subprocess.run([nsis, "-V2", *definitions, HERE / "windows" / "installer.nsi"], check=True)


def strip_symbols(folder: Path) -> None:
    """Only where it saves much: stripping breaks the libraries that wheels carry in *.libs."""
    patterns = (
        "libpython*",
        "llvmlite/binding/*.so",
        "kiwisolver/*.so",
        "fontTools/**/*.so",
        "python3*/lib-dynload/*.so",
    )
    files = [path for pattern in patterns for path in folder.glob(pattern)]
    subprocess.run(["strip", "--strip-unneeded", *files], check=True)


def link_twins(folder: Path) -> None:
    """numpy and scipy carry some of the same libraries."""
    for own in folder.glob("scipy.libs/*"):
        twin = folder / "numpy.libs" / own.name
        if twin.exists() and twin.read_bytes() == own.read_bytes():
            own.unlink()
            own.symlink_to(Path("..", "numpy.libs", own.name))


if __name__ == "__main__":
    main()
