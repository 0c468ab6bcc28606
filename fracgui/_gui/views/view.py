"""One analysis as a card: its plots, its report, and what the user should know about them."""

import math
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec import structs
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import QFrame, QLabel, QMenu, QSizePolicy, QWidget

from fracgui._analysis.base import Analysis
from fracgui._analysis.job import Result
from fracgui._analysis.portrait import Portrait
from fracgui._analysis.time_series import TimeSeries
from fracgui._arrays import Span
from fracgui._dynamics.findings import Findings
from fracgui._dynamics.roles.ranges import limits_of
from fracgui._dynamics.roles.states import host_states
from fracgui._errors import InputError
from fracgui._gui.context import Context
from fracgui._gui.layouts import column, holding, pages, row, splitter
from fracgui._gui.plotting.canvas import Canvas
from fracgui._gui.plotting.captions import legend_html
from fracgui._gui.rich_text import Page, RichText
from fracgui._gui.status import COMPILING, duration_text
from fracgui._gui.timers import after, every
from fracgui._gui.views.arrangement import Card
from fracgui._gui.views.computation import Computation
from fracgui._gui.views.data_wanted import DataWanted
from fracgui._gui.views.docking import Dock
from fracgui._gui.views.footnotes import Footnotes
from fracgui._gui.views.heading import Heading
from fracgui._gui.widgets import mark, push_button, text_label, tool_button
from fracgui._jit.decorators import is_compiling
from fracgui._plots.description import Caption, grid_of, stacked
from fracgui._plots.report import Block, Table
from fracgui._plots.style import styled
from fracgui._project.edits import with_remedy
from fracgui._project.supply import with_estimates

_DIM_AFTER_MILLISECONDS = 150
_MOST_SHORT_ROWS = 6
_WIDE = 1.25  # width over height, from which a summary fits beside the plot


class View(QFrame):
    settings_wanted = Signal()
    enlarge_wanted = Signal()
    import_wanted = Signal()
    menu_wanted = Signal(QPoint)
    card_changed = Signal()

    def __init__(self, context: Context, analysis: Analysis) -> None:
        super().__init__()
        self.setObjectName("card")
        self.analysis = analysis
        self._context = context
        self._document = context.document
        self.computation = Computation(context.pool, self)
        self.canvas = Canvas(context.appearance)
        self.report = RichText(context)
        self.summary = RichText(context)
        self._card: Card | None = None
        self._shown: tuple[Result | None, object] = (None, None)
        self._applying = False
        self._is_up_to_date = False
        self._is_turned = False
        self._first_camera = analysis.figure.camera
        self._dimming = after(self, _DIM_AFTER_MILLISECONDS, lambda: self._dim(True))
        self._while_empty = every(self, 200, self._explain_wait)
        self._build()
        self.dock = Dock(self)
        self.title.drag_begun.connect(self.dock.startDrag)
        self.title.double_clicked.connect(self.enlarge_wanted)
        self.report.rendered.connect(self._check_card)
        self.canvas.chosen.connect(partial(mark, self, "chosen"))
        self.canvas.moved.connect(self._offer_reset)
        self.computation.changed.connect(self._update)
        context.appearance.changed.connect(self._restyled)
        self._restyled()
        self.canvas.picked.connect(self._pick)
        self.canvas.dragged.connect(self._drag)
        self.canvas.zoomed.connect(self._zoom)
        self.canvas.camera_set.connect(self._turn)

    def _build(self) -> None:
        self.legend = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
        self.legend.setMinimumWidth(40)
        self._guesses: Findings = ()
        self.warnings = Footnotes("warning")
        self.remarks = Footnotes("muted")
        self.notice = text_label()
        self.log = tool_button("Log", "Logarithmic y axis", self._set_scale)
        self.details = tool_button(
            "Report", "Switch between the plot and the report", self._turn_page
        )
        for button in (self.log, self.details):
            button.setCheckable(True)
        self.settings = tool_button("Settings", "Settings of this view", self.settings_wanted.emit)
        self.export = tool_button("Export", "Save or copy the figure or its numbers", QMenu(self))
        self.export.setStyleSheet("QToolButton::menu-indicator { image: none; }")
        self.enlarge = tool_button(
            "□", "Show this view alone, or all again", self.enlarge_wanted.emit
        )
        self.remove = tool_button(
            "✕", "Remove this view", lambda: self._change(None, "remove a view")
        )
        self.run = push_button("Run", self.computation.start)
        self.coarser = push_button(
            "Use fewer points", lambda: self._change(self.analysis.coarser(), "use fewer points")
        )
        self.apply = push_button("Apply to the model", self._apply)
        self.remedy = push_button("", self._use_remedy)
        actions = (self.coarser, self.run, self.remedy, self.apply)
        self._bar = holding(row(self.notice, *actions, grow=0))
        self._picture = splitter(self.canvas, self.summary)
        self.reset = push_button("Reset view", self.canvas.reset_view)
        self.reset.setParent(self.canvas)
        self.data_wanted = DataWanted(self.import_wanted.emit, self._turn_page)
        self._pages = pages(self._picture, self.report, self.data_wanted)
        self._pages.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.report.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        signs = {self.details: "☰", self.settings: "⚙", self.export: "⇩"}
        buttons = (self.log, self.details, self.settings, self.export, self.enlarge, self.remove)
        self._head = Heading(buttons, signs)
        self.title = self._head.title
        parts = (self._head, self.legend, self._pages, self.warnings, self.remarks, self._bar)
        self.setLayout(layout := column(*parts, grow=2, spacing=2))
        layout.setContentsMargins(8, 4, 4, 4)

    def card(self, name: str) -> Card:
        """The room that this view asks for."""
        result = self.computation.result
        plots = self.canvas.plots
        kind = (type(self.analysis), len(plots))
        if result and not plots and _is_short(result.report):
            line = self.fontMetrics().height()
            around = self.height() - self._pages.height() if self.isVisible() else 3 * line
            text = max(self.report.document().size().height(), 3 * line)
            height = line * math.ceil((min(around, 8 * line) + text) / line + 0.3)
            return Card(name, kind, height, is_short=True)
        notes = (self.legend, self.warnings, self.remarks, self._bar)
        height = 130 + 18 * sum(not each.isHidden() for each in notes)
        if not stacked(plots):
            return Card(name, kind, min(height + 150 * grid_of(plots)[0], 620), is_wide=True)
        weight = max(1, sum(plot.weight for plot in plots))
        if any(plot.z or plot.square or plot.images() for plot in plots):
            height += 70
        elif bars := sum(isinstance(each, Caption) for plot in plots for each in plot.layers):
            height += 10 * min(bars, 16)
        has_summary = bool(result and result.summary)
        return Card(name, kind, round(min(height + 55 * weight, 560)), is_wide=has_summary)

    def show_name(self, name: str) -> None:
        self.dock.label.setText(name)
        self._head.show_title(name)
        self.canvas.setAccessibleName(f"Plot of {name}")
        self.report.setAccessibleName(f"Report of {name}")
        self.summary.setAccessibleName(f"Summary of {name}")

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.menu_wanted.emit(event.globalPos())

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._place_summary()
        self._show_notes()
        self._offer_reset()

    def refresh(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.data_wanted.show_needs(analysis, self._document.project)
        self.log.setChecked(analysis.figure.log)
        self._is_up_to_date = False
        self.computation.request(analysis, self._document.study, still_valid=self._applying)
        if not self._is_up_to_date:
            self._update()
        if (guesses := analysis.guesses(self._document.study)) != self._guesses:
            self._guesses = guesses
            self._show_notes()

    def stop(self) -> None:
        self._dimming.stop()
        self._while_empty.stop()
        self.computation.stop()
        self.report.stop()
        self.summary.stop()

    def _update(self) -> None:
        self._is_up_to_date = True
        work = self.computation
        result = self.computation.result
        if (result, self.analysis.figure) != self._shown or result is None:
            self._show(result)
        self.canvas.mark_values(self._document.study.system)
        self._explain_wait()
        if work.is_current or work.state != "waiting":
            self._dim(not work.is_current)
        elif not self._dimming.isActive():
            self._dimming.start()
        notices = {
            "oversized": f"This will take about {duration_text(work.seconds)}.",
            "outdated": "The project has changed since this was computed.",
            "cancelled": "Cancelled. This is what was done so far."
            if work.is_current
            else "Cancelled.",
            "failed": work.problem,
        }
        self.notice.setText(notices.get(work.state, ""))
        self.run.setVisible(work.state in ("oversized", "outdated", "cancelled"))
        self.coarser.setVisible(
            work.state == "oversized" and self.analysis.coarser() != self.analysis
        )
        can_apply = bool(result and result.estimates and work.is_current)
        self.apply.setVisible(can_apply)
        remedy = result.remedy if result and work.is_current else None
        self.remedy.setText(remedy.text if remedy else "")
        self.remedy.setVisible(remedy is not None)
        self._bar.setVisible(work.state in notices or can_apply or remedy is not None)
        self.export.setEnabled(work.is_current)
        self._offer_reset()

    def _explain_wait(self) -> None:
        """Once it is said, it stays: one kernel follows another."""
        if self.computation.result or self.computation.state != "waiting":
            self._while_empty.stop()
            self.canvas.show_message("")
        elif is_compiling():
            self.canvas.show_message(COMPILING)
        elif not self._while_empty.isActive():
            self._while_empty.start()

    def _check_card(self) -> None:
        card = self.card("")
        if card != self._card:
            self._card = card
            self.card_changed.emit()

    def _offer_reset(self) -> None:
        is_zoomed = self.analysis.zoomed(None) != self.analysis
        is_moved = any(frame.manual for frame in self.canvas.frames)
        self.reset.setVisible(is_zoomed or is_moved or self._is_turned)
        if not self.reset.isHidden():
            self.reset.adjustSize()
            self.reset.move(self.canvas.width() - self.reset.width() - 4, 2)

    def _place_summary(self) -> None:
        """Beside the plot where there is room, and else below it."""
        is_wide = self.width() > _WIDE * self.height()
        wanted = Qt.Orientation.Horizontal if is_wide else Qt.Orientation.Vertical
        self._picture.setOrientation(wanted)
        self._picture.setSizes([6000, 4000] if is_wide else [6500, 3500])

    def _dim(self, dimmed: bool) -> None:
        self._dimming.stop()
        self.canvas.dim(dimmed)
        for widget in (self.summary, self.legend, self.warnings, self.remarks):
            widget.setEnabled(not dimmed)
        result = self.computation.result
        self.report.setEnabled(not (dimmed or (result and result.details)))

    def _show(self, result: Result | None) -> None:
        earlier = self._shown[0]
        self._shown = (result, self.analysis.figure)
        plots, report = (result.plots, result.report) if result else ((), ())
        self.canvas.show_plots(styled(plots, self.analysis.figure))
        summary = result.summary if result else ()
        self.summary.setVisible(bool(summary))
        if summary and not (earlier and earlier.summary is summary):
            self.summary.display(partial(Page.report, blocks=summary))
        # A report that is on its way does not replace the last one, which would flicker.
        is_news = not earlier or (earlier.report is not report and result and not result.details)
        if report and is_news:
            self.report.display(partial(Page.report, blocks=report))
        self.details.setVisible(bool(plots and report))
        self.log.setVisible(isinstance(self.analysis, TimeSeries))
        self._turn_page()
        self._head.fit()
        self._check_card()

    def _restyled(self) -> None:
        for button in (self.settings, self.export, self.remove):
            button.setHidden(self._context.appearance.large)
        self._head.fit()
        self._turn_page()

    def _show_notes(self) -> None:
        """Remarks give way to the plot. A presentation has room for the verdict alone."""
        result = None if self.data_wanted.is_wanted else self.computation.result
        appearance = self._context.appearance
        warnings = [f"⚠ {text}" for text in result.noting(self._guesses).warnings] if result else []
        room = 0 if appearance.large else self.height() // 5
        self.warnings.show_notes(warnings, appearance.small_type, self.width(), self.height() // 3)
        remarks = result.remarks if result else ()
        self.remarks.show_notes(remarks, appearance.small_type, self.width(), room)

    def _show_legend(self) -> None:
        text = legend_html(
            self.canvas.plots, self._context.appearance.theme, self.fontMetrics().height()
        )
        self.legend.setText(text)
        self.legend.setVisible(bool(text) and self._pages.currentWidget() is self._picture)

    def _turn_page(self) -> None:
        result = self.computation.result
        reading = result and result.report and (self.details.isChecked() or not result.plots)
        if reading:
            self.computation.complete_report()
        page: QWidget = self.report if reading else self._picture
        self._pages.setCurrentWidget(self.data_wanted if self.data_wanted.is_wanted else page)
        self._show_legend()
        self._show_notes()

    def _change(self, analysis: Analysis | None, action: str, merge: bool = False) -> None:
        self._document.set_analysis(self.analysis.name, analysis, action, merge)

    def _restyle(self, action: str, **changes: Any) -> None:
        figure = structs.replace(self.analysis.figure, **changes)
        self._change(structs.replace(self.analysis, figure=figure), action, merge=True)

    def _set_scale(self) -> None:
        self._restyle("change the scale", log=self.log.isChecked())

    def _zoom(self, span: Span | None) -> None:
        self._change(self.analysis.zoomed(span), "zoom", merge=True)
        if span is None and self._is_turned:
            self._is_turned = False
            self._restyle("turn the view", camera=self._first_camera)
        self._offer_reset()

    def _turn(self, azimuth: float, elevation: float) -> None:
        self._is_turned = True
        self._restyle("turn the view", camera=(round(azimuth, 1), round(elevation, 1)))

    def _drag(self, quantity: str, value: float, finished: bool) -> None:
        step = self._document.study.system.step
        self._document.set_values(
            {quantity: max(step, round(value, 0 if step == 1 else 1))}, merge=True
        )
        if finished:
            self._shown = (None, None)  # a refused drag puts the line back
            self._update()

    def _pick(self, values: dict[str, float]) -> None:
        """Set the values under a click, and make sure that some view shows that run."""
        document = self._document
        shown = any(isinstance(each, Portrait | TimeSeries) for each in document.project.analyses)
        system = document.study.system
        with suppress(InputError):  # an axis that the model has lost is refused below
            values = {name: limits_of(system, name).nearest(v) for name, v in values.items()}
        if document.set_values(values) and not shown:
            hosts = host_states(document.study)[:2]
            document.add_analysis(Portrait(name=Portrait.TITLE, variables=hosts, transient=0.5))

    def _use_remedy(self) -> None:
        result = self.computation.result
        if result and result.remedy:
            change = partial(with_remedy, name=self.analysis.name, remedy=result.remedy)
            self._document.attempt(change, "mend the warning")

    def _apply(self) -> None:
        """The estimates stay current: they are what the project now holds."""
        assert self.computation.result
        change = partial(with_estimates, estimates=self.computation.result.estimates)
        self._applying = True
        self._document.attempt(change, "apply the fit")
        self._applying = False


def _is_short(report: tuple[Block, ...]) -> bool:
    rows = sum(len(block) + 1 if isinstance(block, Table) else 1 for block in report)
    return rows <= _MOST_SHORT_ROWS
