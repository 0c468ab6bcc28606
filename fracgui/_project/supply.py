"""Giving a project the case data that it asks for, from files that the user has."""

from pathlib import Path

from fracgui import _limits
from fracgui._data.importer import Request, extract
from fracgui._data.layout import find_layout
from fracgui._data.reading import Reading
from fracgui._data.sheet import read_sheet
from fracgui._errors import located
from fracgui._files import read_bytes, safe_name
from fracgui._project.edits import with_series
from fracgui._project.resolve import awaited
from fracgui._project.schema import Project


def supplied(project: Project, folder: Path) -> Project:
    """The project with every awaited series whose file is in `folder`."""
    for need in awaited(project):
        path = folder / safe_name(need.file)
        if path.is_file():
            with located(path):
                sheet = read_sheet(read_bytes(path, _limits.DATA_BYTES), Reading(), lambda _: None)
                where = tuple(need.where.items())
                request = Request(
                    need.column, where, need.convert, need.average, need.first, need.last
                )
                data = extract(find_layout(sheet, Reading()), request, lambda _: None)
            project = with_series(project, data.as_series(need.name, need.source))
    return project
