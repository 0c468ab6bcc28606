"""What Qt needs from a Linux system, checked before Qt can abort over it.

Uses the standard library alone, since set-up runs it before anything is installed.
"""

import ctypes
import os
import sys
from pathlib import Path

from fracgui._errors import InputError

# Each shared library, and the Debian package that has it.
_ALWAYS = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libX11.so.6": "libx11-6",
}
_FOR_X11 = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
_FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts")


def missing_packages(x11: bool) -> list[str]:
    """The Debian packages that this system lacks; none on other kinds of system."""
    if not sys.platform.startswith("linux"):
        return []
    wanted = _ALWAYS | (_FOR_X11 if x11 else {})
    missing = [package for library, package in wanted.items() if not _loads(library)]
    if not any(any(Path(folder).rglob("*.[ot]t[fc]")) for folder in _FONT_FOLDERS):
        missing.append("fonts-dejavu-core")
    return missing


def install_advice(packages: list[str]) -> str:
    return (
        "Qt needs system libraries that are not installed. On Debian or Ubuntu, run:\n"
        f"  sudo apt-get update && sudo apt-get install -y {' '.join(packages)}"
    )


def require_display() -> None:
    """Raise `InputError` if opening a window would abort."""
    if not sys.platform.startswith("linux"):
        return
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    x11 = platform.startswith("xcb") or not (platform or os.environ.get("WAYLAND_DISPLAY"))
    if packages := missing_packages(x11):
        raise InputError(install_advice(packages))
    if x11 and not _display_answers():
        display = os.environ.get("DISPLAY")
        cause = f"the display {display} does not answer" if display else "there is no display"
        raise InputError(f"{cause}; `fracgui run PROJECT --out DIR` works without one")


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _display_answers() -> bool:
    """The connection is left open: an X server may reset when its last client leaves."""
    open_display = ctypes.CDLL("libX11.so.6").XOpenDisplay
    open_display.restype = ctypes.c_void_p
    return bool(open_display(None))
