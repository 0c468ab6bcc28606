"""Running the gallery: its figures, and the table of the papers' claims."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from fracgui._analysis.job import Result
from fracgui._errors import InputError, located, quoted
from fracgui._export.figures import write_figure
from fracgui._export.outputs import FileNames, figures_of, make_folder, with_extension
from fracgui._export.tables import write_csv
from fracgui._plots.report import Table
from fracgui._project.claims import Judgement, judge, nearby_results
from fracgui._project.library import builtin_paths
from fracgui._project.resolve import study_of
from fracgui._project.storage import embedded, read_project
from fracgui._project.supply import supplied
from fracgui._watch import Watch, silent, unwatched


def reproduce(
    folder: Path,
    formats: Sequence[str],
    threads: int | None,
    only: str = "",
    data: Path | None = None,
    watch: Watch = unwatched,
) -> Iterator[tuple[str, list[Judgement]]]:
    """Yield each entry's name and findings as it is done, and write `claims.csv` at the end."""
    paths = {name: path for name, path in builtin_paths("gallery").items() if only in name}
    if not paths:
        raise InputError(f"no gallery entry has {quoted(only)} in its name")
    if data and not data.is_dir():
        raise InputError(f"{data}: not a folder")
    make_folder(folder)
    files = FileNames(folder)
    rows = []
    for done, (name, path) in enumerate(paths.items()):
        project = supplied(read_project(path), data) if data else read_project(path)
        with located(name):
            study = study_of(project)
            results: dict[str, Result] = {}
            for analysis in project.analyses:
                share = (done + len(results) / len(project.analyses)) / len(paths)
                results[analysis.name] = analysis.run(study, threads, silent(watch, share))
        figures = figures_of(project, results)
        for title, (panels, style, columns) in figures.items():
            stem = files.stem(name if len(figures) == 1 else f"{name} {title}")
            for kind in formats:
                write_figure(with_extension(stem, kind), panels, style, columns, embedded(project))
        nearby = nearby_results(project, threads, silent(watch, (done + 1) / len(paths)))
        findings = [judge(claim, results, nearby) for claim in project.claims]
        rows += [(name, *finding) for finding in findings]
        yield name, findings
    write_csv(Table.from_rows(("entry", *Judgement._fields), rows), folder / "claims.csv")
