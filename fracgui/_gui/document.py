"""The open project. Every edit passes through here, which gives undo and recomputation."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import structs
from PySide6.QtCore import QObject, Signal

from fracgui._analysis.base import Analysis
from fracgui._analysis.study import Study
from fracgui._errors import InputError
from fracgui._project import edits, tying
from fracgui._project.resolve import study_of, validate
from fracgui._project.schema import Amount, Project

_HISTORY = 500
_MERGE_SECONDS = 1.0


class _Step(NamedTuple):
    project: Project
    action: str


class Work(NamedTuple):
    """A project that has unsaved changes, and the file that it came from."""

    project: Project
    path: Path | None

    @property
    def name(self) -> str:
        return self.path.stem if self.path else self.project.title or "Untitled"


class _SetAside(NamedTuple):
    work: Work
    saved: Project | None
    past: list[_Step]


class Document(QObject):
    changed = Signal()
    replaced = Signal()  # another project was opened; `changed` follows
    refused = Signal(str)
    told = Signal(str)

    def __init__(self, project: Project, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project = project
        self.study: Study = study_of(project)
        self.path: Path | None = None
        self._saved: Project | None = project
        self._past: list[_Step] = []
        self._future: list[_Step] = []
        self._mergeable: tuple[str, float] | None = None
        self._in_gesture = False
        self._is_example = True
        self._aside: _SetAside | None = None

    @property
    def is_modified(self) -> bool:
        """An example is only being tried until it is given other equations, text or data."""
        if self._is_example and self._saved:
            return _own_part(self.project) != _own_part(self._saved)
        return self.project != self._saved

    @property
    def name(self) -> str:
        return Work(self.project, self.path).name

    def follow(self, refresh: Callable[[], None]) -> None:
        """Call `refresh` now, and after every change."""
        self.changed.connect(refresh)
        refresh()

    def unsaved(self) -> Work | None:
        """What a crash would lose, even if it is only a changed example."""
        return Work(self.project, self.path) if self.project != self._saved else None

    def set_aside(self) -> Work | None:
        """The unsaved work that waits while an example is open."""
        return self._aside.work if self._aside else None

    @property
    def undo_action(self) -> str:
        return self._past[-1].action if self._past else ""

    @property
    def redo_action(self) -> str:
        return self._future[-1].action if self._future else ""

    def open(self, project: Project, path: Path | None = None, *, saved: bool = True) -> None:
        self._is_example = False
        self._replace(project, path, project if saved else None, [])

    def try_out(self, example: Project) -> None:
        """Open an example. Unsaved work is set aside, unless some other already is."""
        if self._aside is None and self.is_modified:
            self._aside = _SetAside(Work(self.project, self.path), self._saved, self._past)
        self._is_example = True
        self._replace(example, None, example, [])

    def come_back(self) -> None:
        if aside := self._aside:
            self._aside = None
            self._is_example = False
            self._replace(*aside.work, aside.saved, aside.past)

    def _replace(
        self, project: Project, path: Path | None, saved: Project | None, past: list[_Step]
    ) -> None:
        self.path = path
        self._saved = saved
        self._past = past
        self._future = []
        self._mergeable = None
        self.project = project
        self.study = study_of(project)
        self.replaced.emit()
        self.changed.emit()

    def mark_saved(self, path: Path) -> None:
        self.path = path
        self._saved = self.project
        self._is_example = False
        self._mergeable = None
        self.changed.emit()

    def edit(self, project: Project, action: str, *, merge: bool = False) -> bool:
        """Make `project` the open one, or say why not. Merged repeats are one undo step."""
        if project == self.project:
            return True
        if project.model.draft is not None and project.model.draft == self.project.model.draft:
            project = edits.with_equations(project, project.model.draft)  # it may fit now
        try:
            study = validate(project)
        except InputError as error:
            return self._refuse(error)
        now = time.monotonic()
        last = self._mergeable
        recent = last and last[0] == action and (self._in_gesture or now - last[1] < _MERGE_SECONDS)
        if not (merge and recent):
            self._past = [*self._past[-_HISTORY:], _Step(self.project, action)]
        self._future = []
        self._mergeable = (action, now) if merge else None
        self._show(project, study)
        return True

    def set_gesture(self, active: bool) -> None:
        """One drag is one undo step, however long it takes."""
        self._in_gesture = active
        self._mergeable = None

    def set_keys(self, action: str, *, merge: bool = False, **keys: Any) -> bool:
        return self.edit(structs.replace(self.project, **keys), action, merge=merge)

    def set_solver(self, **settings: Any) -> bool:
        return self.edit(self.project.with_solver(**settings), "change the solver")

    def set_model(self, action: str, **keys: Any) -> bool:
        return self.edit(self.project.with_model(**keys), action)

    def attempt(
        self, change: Callable[[Project], Project], action: str, merge: bool = False
    ) -> bool:
        """Edit the project with a function that may refuse."""
        try:
            project = change(self.project)
        except InputError as error:
            return self._refuse(error)
        return self.edit(project, action, merge=merge)

    def set_values(self, changes: dict[str, float], *, merge: bool = False) -> bool:
        change = partial(edits.with_values, changes=changes)
        return self.attempt(change, f"change {', '.join(changes)}"[:60], merge)

    def set_written(self, quantity: str, value: Amount) -> bool:
        """Take what was typed in a value box: an expression ties it, and a number unties it."""
        change = partial(tying.with_written, quantity=quantity, value=value)
        return self.attempt(change, f"change {quantity}"[:60])

    def pin(self) -> None:
        self.edit(edits.with_pin(self.project), "pin a run")

    def set_equations(self, lines: list[str]) -> bool:
        earlier = [step.project for step in self._past[-30:]]
        return self.edit(edits.with_equations(self.project, lines, earlier), "edit the equations")

    def set_analysis(
        self, name: str, changed: Analysis | None, action: str, merge: bool = False
    ) -> bool:
        return self.edit(edits.with_analysis(self.project, name, changed), action, merge=merge)

    def add_analysis(self, analysis: Analysis) -> str:
        """Add a view and return its name."""
        self.edit(edits.with_new_analysis(self.project, analysis), "add a view")
        return self.project.analyses[-1].name

    def analysis(self, name: str) -> Analysis | None:
        return next((analysis for analysis in self.project.analyses if analysis.name == name), None)

    def undo(self) -> None:
        self._move(self._past, self._future)

    def redo(self) -> None:
        self._move(self._future, self._past)

    def _move(self, source: list[_Step], target: list[_Step]) -> None:
        if source:
            step = source.pop()
            self._mergeable = None
            target.append(_Step(self.project, step.action))
            self._show(step.project, study_of(step.project))

    def _show(self, project: Project, study: Study) -> None:
        self.project = project
        self.study = study
        self.changed.emit()

    def _refuse(self, error: InputError) -> bool:
        self.refused.emit(str(error))
        self.changed.emit()  # controls go back to the value that holds
        return False


def _own_part(project: Project) -> tuple[object, ...]:
    model = project.model
    return (model.equations, model.draft, project.title, project.notes, project.data)
