# The double-click app, for Linux, Windows and macOS. packaging/build.py runs this.
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.utils.hooks import collect_data_files

from fracgui import __version__ as version

root = Path(SPECPATH).parent
icon = str(root / "resources" / "icon.png")
unused_qt = "QtNetwork QtQml QtQuick QtQuickWidgets QtSql QtDBus QtPrintSupport".split()
unused_scipy = "signal io cluster".split()
unused_files = """
    Qt6Qml Qt6Quick Qt6Pdf Qt6Network Qt6VirtualKeyboard qtvirtualkeyboard translations sample_data
    QtQml QtQuick QtPdf QtNetwork QtVirtualKeyboard opengl32sw qdirect2d
    EglFS eglfs qvnc qtuiotouch qwebp qtiff qjpeg qpdf qicns qtga qwbmp libavif _avif
    libqgtk3 libgtk-3 libgdk libatk libatspi libcairo libpango libepoxy libpixman libharfbuzz.so
    libgio libkrb5 libgssapi qevdev qlibinput qlinuxfb qvkkhrdisplay peegee pdfcorefonts .afm
""".split()
own_files = [(str(root / name), Path(name).name) for name in ("resources", "docs", "build/kernels")]
# PyInstaller's hooks miss the table behind Sobol's sequence, and scipy carries on without it.
scipy_tables = collect_data_files("scipy", includes=["**/*.npz", "**/*.npy"], excludes=["**/tests"])

analysis = Analysis(
    [str(root / "main.py")],
    pathex=[str(root)],
    datas=own_files + scipy_tables,
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG", "PDF", "PS"]}},
    excludes=[
        *"tkinter pytest hypothesis sklearn mypy IPython OpenGL rich setuptools pydoc_data".split(),
        "pygments",
        "readline",  # under the GPL
        *"ssl _ssl _hashlib".split(),  # OpenSSL; Python has hashes of its own
        *(f"PySide6.{name}" for name in unused_qt),
        *(f"scipy.{name}" for name in unused_scipy),
    ],
)
analysis.binaries, analysis.datas = (
    [entry for entry in entries if not any(name in entry[0] for name in unused_files)]
    for entries in (analysis.binaries, analysis.datas)
)


def windows_version():
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, version.split(".")), 0)
    texts = {"ProductName": "fracgui", "ProductVersion": version, "FileVersion": version}
    table = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in texts.items()])
    return info.VSVersionInfo(info.FixedFileInfo(numbers, numbers), [info.StringFileInfo([table])])


archive = PYZ(analysis.pure)
shared = {"exclude_binaries": True, "icon": None if sys.platform == "linux" else icon}
if sys.platform == "win32":
    shared["version"] = windows_version()
programs = [EXE(archive, analysis.scripts, name="fracgui", console=False, **shared)]
if sys.platform == "win32":  # a windowed program has no standard output there
    programs.append(EXE(archive, analysis.scripts, name="fracgui-console", console=True, **shared))
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="fracgui")

if sys.platform == "darwin":
    project_type = "org.fracgui.project"
    BUNDLE(
        folder,
        name="fracgui.app",
        icon=icon,
        version=version,
        bundle_identifier="org.fracgui",
        info_plist={
            "LSMinimumSystemVersion": "14.0",
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "fracgui project",
                    "CFBundleTypeRole": "Editor",
                    "LSHandlerRank": "Owner",
                    "LSItemContentTypes": [project_type],
                }
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": project_type,
                    "UTTypeDescription": "fracgui project",
                    "UTTypeConformsTo": ["public.json"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["fracgui"]},
                }
            ],
        },
    )
