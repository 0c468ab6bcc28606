"""The built app and the checkout, run alike."""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from start_app import programs

from tests.support import ROOT

APP = ROOT / "dist" / "fracgui"


class Program(NamedTuple):
    command: tuple
    variables: dict

    def environment(self, state):
        """Without the variables through which the app could borrow from this Python."""
        own = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "NUMBA_CPU"))}
        return own | self.variables | {"FRACGUI_STATE": str(state)}

    def at_level(self, level):
        return self._replace(variables=self.variables | level.variables())

    def compiled(self):
        return list(Path(self.variables["FRACGUI_CACHE"]).rglob("*.kernel"))

    def run(self, folder, *arguments):
        """Leaves all that it writes and prints in `folder`. It must succeed and log nothing."""
        folder.mkdir(parents=True)
        state = folder.with_name(f"{folder.name} state")
        done = subprocess.run(
            [*self.command, *arguments],
            cwd=folder,
            env=self.environment(state),
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stderr
        assert not re.search("Traceback|Exception ignored", done.stderr), done.stderr
        assert [log.read_text("utf-8") for log in state.glob("*.log")] == []
        (folder / "stdout.txt").write_text(done.stdout, "utf-8")
        (folder / "stderr.txt").write_text(done.stderr, "utf-8")
        return folder


def built_app(cache):
    return Program((programs(APP)[1],), {"FRACGUI_CACHE": str(cache)})


def checkout(cache):
    variables = {"FRACGUI_CACHE": os.path.abspath(cache), "PYTHONPATH": str(ROOT)}
    return Program((sys.executable, ROOT / "main.py"), variables)
