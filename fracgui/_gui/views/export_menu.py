"""What a view's Export button offers."""

from functools import partial
from pathlib import Path

from msgspec import structs
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QMenu

from fracgui._analysis.base import Analysis
from fracgui._analysis.job import Result
from fracgui._export.figures import render, write_figure
from fracgui._export.tables import write_csv
from fracgui._gui.context import Context
from fracgui._gui.dialogs.figure_export import FigureExport
from fracgui._gui.views.view import View
from fracgui._gui.widgets import literal
from fracgui._plots.style import for_journal, styled
from fracgui._watch import Watch


def fill_export_menu(view: View, context: Context) -> None:
    view.export.menu().clear()
    add_exports(view.export.menu(), view, context)


def add_exports(menu: QMenu, view: View, context: Context) -> None:
    result = view.computation.result
    name = view.analysis.name
    if result is None:
        return
    if result.plots:
        menu.addAction("&Figure (PNG, SVG, PDF, EPS)…", partial(_export_figure, view, context))
        menu.addAction("PDF for a &journal…", partial(_export_for_journal, view, context))
        menu.addAction("&Copy figure", partial(_copy_figure, view, context))
    menu.addAction("&Numbers (CSV)…", partial(_export_table, context, result, name))
    for title in result.extra_tables:
        export = partial(_export_table, context, result, f"{name}.{title}", title)
        menu.addAction(literal(f"Table: {title} (CSV)…"), export)


def _as_seen(view: View) -> Analysis:
    """The view's settings, with the range that it is zoomed to."""
    analysis = view.analysis
    seen = view.canvas.as_seen()[0]
    if not view.canvas.frames[0].manual or seen.z:
        return analysis
    figure = structs.replace(analysis.figure, x_limits=seen.x.limits, y_limits=seen.y.limits)
    return structs.replace(analysis, figure=figure)


def _export_figure(view: View, context: Context) -> None:
    assert view.computation.result
    FigureExport(context, _as_seen(view), {view.analysis.name: view.computation.result}).open()


def _export_for_journal(view: View, context: Context) -> None:
    """With no dialog to say so, the file does not carry the project."""
    assert view.computation.result
    plots = view.computation.result.plots
    style = for_journal(_as_seen(view).figure, plots)
    if path := context.ask_save("Export figure", view.analysis.name, "pdf"):
        context.export(path, lambda _: write_figure(path, [styled(plots, style)], style))


def _copy_figure(view: View, context: Context) -> None:
    plots = view.canvas.as_seen()
    style = view.analysis.figure
    context.pool.task(
        lambda _: QImage.fromData(render([plots], style, "png")),
        QApplication.clipboard().setImage,
        context.complain,
    )


def _export_table(context: Context, result: Result, name: str, title: str | None = None) -> None:
    def write(path: Path, watch: Watch) -> None:
        table = result.table if title is None else result.detailed(watch).extra_tables[title]
        write_csv(table, path, watch)

    if path := context.ask_save("Export numbers", name, "csv"):
        context.export(path, partial(write, path))
