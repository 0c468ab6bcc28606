"""One number: its symbol and meaning, a typed box, and a slider with editable ends."""

import math
from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QLabel, QSlider, QWidget

from fracgui._dynamics.roles.ranges import Limits, limits_of
from fracgui._gui.boxes import NumberBox, ValueBox
from fracgui._gui.document import Document
from fracgui._gui.layouts import column, row
from fracgui._gui.widgets import line_label, named, tip, tool_button
from fracgui._labels import Label, as_html, number_text, plain
from fracgui._model.ties import follows_time
from fracgui._project.guessing import is_unconfirmed
from fracgui._project.resolve import confirmed
from fracgui._project.sliders import chosen_range, slider_range

NOTCHES = 1000
_LOST = 100  # a value this many times smaller than its range cannot be set by dragging


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """The wheel scrolls the panel, unless this slider was chosen first."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class SliderRow(QWidget):
    """A tied row shows its expression in the box and its value below, and its slider rests."""

    menu_wanted = Signal(object)

    def __init__(self, document: Document, quantity: str, label: Label, meaning: str) -> None:
        super().__init__()
        self.quantity = quantity
        self._document = document
        self.title = plain(label)
        self.tie = ""
        self.limits = Limits()
        self.span = (0.0, 1.0)
        self._value = math.nan
        self._ranged_for: object = None
        self._hinted: object = None
        self._is_sliding = False
        name = QLabel(f"<big>{as_html(label)}</big>", textFormat=Qt.TextFormat.RichText)
        about = line_label(meaning)
        about.setToolTip(tip(meaning))
        self.box = ValueBox(self.title, self._typed, document.refused)
        self.box.setToolTip("A number, or an expression in parameters")
        self.present = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.slider = named(_Slider(Qt.Orientation.Horizontal), f"{self.title} slider")
        self.slider.setMaximum(NOTCHES)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.ends = [self._end_box(0, "Lowest"), self._end_box(1, "Highest")]
        self.more = tool_button("⋯", f"More for {self.title}", lambda: self.menu_wanted.emit(self))
        self.more.setToolTip("Play, export as a GIF, sweep, or show in presentation mode")
        self.guess = tool_button("guess ✓", f"Confirm the value of {self.title}", self._confirm)
        self.guess.setToolTip("This value is a guess. Type or slide your own, or click to keep it")
        self.guess.setObjectName("warning")
        self.guess.hide()
        self.hint = line_label(role="warning")
        self.hint.hide()
        top = row(name, about, self.guess, self.box, grow=1, spacing=6)
        track = row(self.present, self.ends[0], self.slider, self.ends[1], self.more, spacing=0)
        self.setLayout(column(top, track, self.hint, spacing=0))
        self.slider.valueChanged.connect(self._slid)
        self.slider.sliderPressed.connect(lambda: document.set_gesture(True))
        self.slider.sliderReleased.connect(self._released)

    def refresh(self, value: float, tie: str, force: bool = False) -> None:
        project = self._document.project
        system = self._document.study.system
        self.limits = Limits() if tie else limits_of(system, self.quantity)
        ranged_for = (chosen_range(project, self.quantity), self.limits, tie)
        if (value, ranged_for) == (self._value, self._ranged_for) and not force:
            return
        is_new_guess = value != self._value and is_unconfirmed(project, self.quantity)
        self._value = value
        self.tie = tie
        is_lost = 0 < abs(value) < (self.span[1] - self.span[0]) / _LOST and not self._is_sliding
        if ranged_for != self._ranged_for or is_new_guess or is_lost:
            self._ranged_for = ranged_for
            if not tie:
                self.span = slider_range(project, system, self.quantity, value)
            self._arrange()
        self.span = min(self.span[0], value), max(self.span[1], value)
        if tie:
            when = " at the start" if follows_time(system.model.expression(tie)) else ""
            self.present.setText(f"= {number_text(value)}{when}  ")
        self.box.show_value(tie or value)
        self._place_slider()

    def show_marks(self, is_guess: bool, overriding: Sequence[str], views: int) -> None:
        """`overriding` names those of all the `views` that set this quantity for themselves."""
        if is_guess == self.guess.isHidden():
            self.guess.setVisible(is_guess)
        names = ", ".join(f"“{name}”" for name in overriding)
        text = (
            "No effect: every view sets its own"
            if len(overriding) == views
            else f"Overridden in {names}"
        )
        about = tip(f"Set by the axes or the own values of {names}") if overriding else ""
        if (text, about) != self._hinted:
            self._hinted = (text, about)
            self.hint.setText(text if overriding else "")
            self.hint.setToolTip(about)
            self.hint.setObjectName("warning" if len(overriding) == views else "muted")
            self.hint.style().polish(self.hint)
            self.hint.setVisible(bool(overriding))

    def value_at(self, notch: int) -> float:
        """The value at a slider position, with no more digits than a notch is worth."""
        low, high = self.span
        share = notch / NOTCHES
        width = max(high / NOTCHES - low / NOTCHES, 1e-300)
        value = round(low * (1 - share) + high * share, -math.floor(math.log10(width) + 1e-9))
        return self.limits.nearest(min(max(value, low), high))

    def _end_box(self, which: int, word: str) -> NumberBox:
        end = NumberBox(
            f"{word} {self.title}", partial(self._set_end, which), self._document.refused
        )
        end.setObjectName("bound")
        end.setToolTip("Click to change the slider's range")
        end.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        end.setAlignment(Qt.AlignmentFlag.AlignCenter)
        end.setFixedWidth(8 * self.fontMetrics().horizontalAdvance("0") + 2)
        return end

    def _arrange(self) -> None:
        is_tied = bool(self.tie)
        self.box.setFixedWidth((23 if is_tied else 13) * self.fontMetrics().horizontalAdvance("0"))
        self.slider.setDisabled(is_tied)
        self.present.setVisible(is_tied)
        for end in self.ends:
            end.setHidden(is_tied)

    def _place_slider(self) -> None:
        low, high = self.span
        for end, bound in zip(self.ends, self.span, strict=True):
            end.show_value(bound, digits=4)
        step = math.ceil(NOTCHES / max(high - low, 1)) if self.limits.is_whole else 5
        self.slider.setSingleStep(step)
        self.slider.setPageStep(max(step, 50))
        if not self.slider.isSliderDown():
            share = (self._value / 2 - low / 2) / (high / 2 - low / 2 or 1)
            self.slider.blockSignals(True)
            self.slider.setValue(round(NOTCHES * share))
            self.slider.blockSignals(False)

    def _slid(self, notch: int) -> None:
        if not self.tie:
            self._is_sliding = True
            self._document.set_values({self.quantity: self.value_at(notch)}, merge=True)
            self._is_sliding = False

    def _released(self) -> None:
        """The handle goes to the value that holds, which may be whole or may have been refused."""
        self._document.set_gesture(False)
        self._place_slider()

    def _typed(self, value: float | str) -> None:
        is_taken = self._document.set_written(self.quantity, value)
        if isinstance(value, str) and not is_taken:
            self.box.show_refused(value)
        elif not self.signalsBlocked():  # the edit may have discarded this row
            self.refresh(self._value, self.tie, force=True)

    def _confirm(self) -> None:
        project = confirmed(self._document.project, [self.quantity])
        self._document.edit(project, "confirm a value")

    def _set_end(self, which: int, bound: float) -> None:
        span = (bound, self.span[1]) if which == 0 else (self.span[0], bound)
        if bound == self.limits.nearest(bound):
            ranges = self._document.project.ranges | {self.quantity: span}
            self._document.set_keys("change a slider's range", ranges=ranges)
        else:
            self._document.refused.emit(f"This slider takes {_allowed(self.limits)}.")
        self.refresh(self._value, self.tie, force=True)


def _allowed(limits: Limits) -> str:
    words = "whole numbers" if limits.is_whole else "numbers"
    if math.isfinite(limits.low):
        words += f" from {limits.low:g}"
    if math.isfinite(limits.high):
        words += f" to {limits.high:g}"
    return words
