"""Everything that a project gives, written into one folder."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from msgspec import structs

from fracgui._analysis.base import Analysis
from fracgui._analysis.job import Result
from fracgui._errors import InputError, located, quoted, suggestion
from fracgui._export.figures import write_figure
from fracgui._export.progress import Progress
from fracgui._export.tables import write_csv, write_report
from fracgui._files import safe_name
from fracgui._plots.description import Plot
from fracgui._plots.style import Style, styled
from fracgui._project.resolve import study_of
from fracgui._project.schema import Composite, Project
from fracgui._project.storage import embedded

_DETAILS = "details"

FigureLayout = tuple[list[tuple[Plot, ...]], Style, int]  # the panels, style and columns


class FileNames:
    """Hands out file names that stay inside one folder and never collide, on any system."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._taken: set[str] = set()

    def stem(self, text: str) -> Path:
        base = name = safe_name(text)
        count = 1
        while name.casefold() in self._taken:
            count += 1
            name = f"{base}-{count}"
        self._taken.add(name.casefold())
        return self._folder / name


def with_extension(stem: Path, extension: str) -> Path:
    return stem.with_name(f"{stem.name}.{extension}")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None


def check_project(project: Project) -> None:
    """Refuse a project before any of it runs, if any of it cannot."""
    study = study_of(project)
    names = [analysis.name for analysis in project.analyses]
    for analysis in project.analyses:
        analysis.prepared(study)
    for composite in project.figures:
        for panel in composite.panels:
            if panel not in names:
                with located(f"figure {quoted(composite.name)}"):
                    raise InputError(
                        f"{quoted(panel)} is not an analysis{suggestion(panel, names)}"
                    )


def layout_of(
    project: Project, subject: Analysis | Composite, results: Mapping[str, Result]
) -> FigureLayout:
    """One of several panels, if it has no title of its own, is titled with its view's name."""
    if not isinstance(subject, Composite):
        return [styled(results[subject.name].plots, subject.figure)], subject.figure, 1
    styles = {analysis.name: analysis.figure for analysis in project.analyses}
    if len(subject.panels) > 1:
        styles = {name: structs.replace(s, title=s.title or name) for name, s in styles.items()}
    names = [name for name in subject.panels if name in results]
    panels = [styled(results[name].plots, styles[name]) for name in names]
    return panels, subject.figure, subject.columns


def figures_of(project: Project, results: Mapping[str, Result]) -> dict[str, FigureLayout]:
    """The project's composed figures if it has any, and else one figure per view."""
    subjects = project.figures or [view for view in project.analyses if results[view.name].plots]
    return {subject.name: layout_of(project, subject, results) for subject in subjects}


def write_outputs(
    project: Project, folder: Path, formats: Sequence[str], threads: int | None, progress: Progress
) -> Iterator[tuple[str, Result]]:
    """Run each analysis, write its files, and yield its name and result."""
    make_folder(folder)
    study = study_of(project)
    files = FileNames(folder)
    note = embedded(project)
    stems = {analysis.name: files.stem(analysis.name) for analysis in project.analyses}
    panels = {name for composite in project.figures for name in composite.panels if formats}
    details = FileNames(folder / _DETAILS)
    kept: dict[str, Result] = {}
    for number, analysis in enumerate(project.analyses, 1):
        progress.begin(f"{number}/{len(project.analyses)} {quoted(analysis.name)}")
        result = analysis.run(study, threads, progress.show)
        write_csv(result.table, with_extension(stems[analysis.name], "csv"), progress.show)
        if result.extra_tables or result.report:
            make_folder(folder / _DETAILS)
        for name, table in result.extra_tables.items():
            write_csv(table, with_extension(details.stem(f"{analysis.name}.{name}"), "csv"))
        if result.report:
            write_report(result.report, with_extension(details.stem(analysis.name), "txt"))
        for kind in formats if result.plots else ():
            path = with_extension(stems[analysis.name], kind)
            write_figure(path, [styled(result.plots, analysis.figure)], analysis.figure, note=note)
        if analysis.name in panels:
            kept[analysis.name] = result
        yield analysis.name, result
    for composite in project.figures if formats else ():
        stem = files.stem(composite.name)
        layout = layout_of(project, composite, kept)
        for kind in formats:
            write_figure(with_extension(stem, kind), *layout, note)
