"""Set up `.venv` with the pinned dependencies, then do one thing in it.

    python3 packaging/bootstrap.py run [ARGUMENTS]     open the app
    python3 packaging/bootstrap.py test [ARGUMENTS]    run the quick tests
    python3 packaging/bootstrap.py slow [ARGUMENTS]    run the slow tests, after a build
    python3 packaging/bootstrap.py bench [NAMES]       run the benchmarks
    python3 packaging/bootstrap.py build               build the double-click app

Needs nothing but Python 3.11 to 3.14.
"""

from __future__ import annotations  # an old Python must get as far as being told so

import ctypes.util
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PYTEST = ["-m", "pytest", "--numprocesses", "auto", "--maxprocesses", "4"]
COMMANDS = {
    "run": [str(ROOT / "main.py")],
    "test": PYTEST,
    "slow": [*PYTEST, "-m", "slow"],
    "bench": ["-m", "tests.benchmarks"],
    "build": [str(ROOT / "packaging" / "build.py")],
}
TOOLS = {  # the programs that a command needs on Linux, and their Debian packages
    "build": {"objdump": "binutils"},
    "slow": {"Xvfb": "xvfb", "openbox": "openbox", "xdotool": "xdotool", "xclip": "xclip"},
}
OLDEST: dict[tuple[str, str], tuple[int, ...]] = {  # version of glibc or macOS
    ("linux", "x86_64"): (2, 34),
    ("linux", "aarch64"): (2, 39),
    ("darwin", "arm64"): (14,),
    ("win32", "amd64"): (),
    ("win32", "arm64"): (),
}


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        sys.exit(__doc__)
    if problem := unsupported(*this_system()):
        sys.exit(problem)
    command, *rest = arguments
    ensure_system_libraries(x11=command != "test")
    if sys.platform == "linux":
        ensure_tools(command)
    ensure_environment("requirements.txt" if command == "run" else "requirements-dev.txt")
    return subprocess.call(
        [PYTHON, *COMMANDS[command], *rest], cwd=None if command == "run" else ROOT
    )


def this_system() -> tuple[tuple[int, int], str, str, str]:
    machine = sysconfig.get_platform().rpartition("-")[2]  # that of this Python, if it is emulated
    if sys.platform == "darwin":
        machine = platform.machine()
    if sys.maxsize < 1 << 32:
        machine = "32-bit"
    version = platform.mac_ver()[0] if sys.platform == "darwin" else platform.libc_ver()[1]
    return sys.version_info[:2], sys.platform, machine, version


def unsupported(python: tuple[int, int], system: str, machine: str, version: str) -> str | None:
    """Why the pinned packages have no wheels here. `version` is that of macOS or of glibc."""
    if not (3, 11) <= python <= (3, 14):
        return f"fracgui needs Python 3.11 to 3.14; this is {python[0]}.{python[1]}."
    if (system, machine) == ("darwin", "x86_64"):
        return "fracgui needs Apple silicon, and a Python for it; this one is for Intel Macs."
    if (system, machine) not in OLDEST:
        return f"fracgui's libraries are not available for {machine} on {system}."
    if (system, version) == ("darwin", "10.16"):  # what some Pythons say of every later one
        return None
    oldest = OLDEST[system, machine]
    if tuple(int(part) for part in version.split(".")[:2] if part.isdigit()) >= oldest:
        return None
    name = "macOS" if system == "darwin" else "glibc"
    found = f"{name} {version}" if version else "none"
    return f"fracgui needs {name} {'.'.join(map(str, oldest))} or later; this system has {found}."


def ensure_system_libraries(x11: bool) -> None:
    sys.path.insert(0, str(ROOT))
    from fracgui._system_check import install_advice, missing_packages

    packages = missing_packages(x11)
    if packages and not apt_install(packages):
        sys.exit(install_advice(packages))


def ensure_tools(command: str) -> None:
    packages = [name for tool, name in TOOLS.get(command, {}).items() if not shutil.which(tool)]
    python = "python{}.{}".format(*sys.version_info)
    if command == "build" and sys.base_prefix == "/usr" and not ctypes.util.find_library(python):
        packages.append(f"lib{python}")  # Debian's Python runs without it, and the app cannot
    if packages and not apt_install(packages):
        sys.exit(f"Tools are missing. On Debian or Ubuntu: sudo apt install {' '.join(packages)}")


def apt_install(packages: list[str]) -> bool:
    """Install Debian packages, if this is root on a system that has them."""
    if not (shutil.which("apt-get") and os.geteuid() == 0):
        return False
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    subprocess.call(["apt-get", "update", "-qq"], env=environment)
    install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages]
    return subprocess.call(install, env=environment) == 0


def ensure_environment(requirements: str) -> None:
    """Install only if the pins have changed, so that later starts need no network."""
    sources = [*sorted((ROOT / "packaging").glob("requirements*.txt")), ROOT / "pyproject.toml"]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    stamp = VENV / f"{requirements}.{digest[:12]}.installed"
    if stamp.exists():
        return
    create = [sys.executable, "-m", "venv", str(VENV)]
    if subprocess.call(create) != 0:
        package = "python{}.{}-venv".format(*sys.version_info)
        if not apt_install([package]) or subprocess.call(create) != 0:
            sys.exit(f"Cannot make {VENV}. On Debian or Ubuntu: sudo apt-get install {package}")
    print("Installing the dependencies into .venv…", flush=True)
    pinned = str(ROOT / "packaging" / requirements)
    install = ["install", "-q", "-r", pinned, "-e", str(ROOT)]
    if "dev" in requirements:  # most of those are never imported
        install.append("--no-compile")
    if subprocess.call([PYTHON, "-m", "pip", *install]) != 0:
        sys.exit("The installation failed; pip's message above says why.")
    stamp.touch()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
