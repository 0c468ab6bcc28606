"""The status bar: messages, the cursor read-out, progress, time left and Cancel."""

import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QProgressBar, QStatusBar

from fracgui._gui.pool import Pool
from fracgui._gui.timers import after, every
from fracgui._gui.widgets import line_label, push_button, text_label, tip
from fracgui._jit.decorators import is_compiling

_SHOW_AFTER_SECONDS = 0.25
COMPILING = "Compiling the solvers for this computer. This happens once and takes some seconds…"
_FEWEST_UNITS = 1.5  # below that, rounding to the larger unit would say too little


def duration_text(seconds: float) -> str:
    for unit, length in (("h", 3600), ("min", 60)):
        if seconds > _FEWEST_UNITS * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class Status(QStatusBar):
    def __init__(self, pool: Pool) -> None:
        super().__init__(sizeGripEnabled=False)
        self._pool = pool
        self.read_out = line_label(role="")
        self.refusal = text_label(role="error")
        self.activity = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.progress = QProgressBar(textVisible=False)
        self.progress.setMaximumWidth(160)
        self.progress.setMaximumHeight(12)
        self.cancel = push_button("Cancel", pool.cancel_all)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        self.setContentsMargins(6, 0, 6, 0)
        self.addWidget(self.refusal, 8)
        self.addWidget(self.read_out, 2)
        for widget in (self.activity, self.progress, self.cancel):
            self.addPermanentWidget(widget)
        self.refusal.hide()
        self._fade = after(self, 8000, self.refusal.hide)
        self._tick = every(self, 100, self._update)
        pool.changed.connect(self._wake)
        self._wake()
        self._update()

    def refuse(self, message: str) -> None:
        message = message.replace("fractal_dimension", "fractal dimension")
        self.refusal.setText(message[0].upper() + message[1:])
        self.refusal.setToolTip(tip(message))
        self.refusal.show()
        self._fade.start()

    def _wake(self) -> None:
        if not self._tick.isActive():
            self._tick.start()

    def _update(self) -> None:
        now = time.monotonic()
        jobs = [j for j in self._pool.jobs if not j.quiet and now - j.started > _SHOW_AFTER_SECONDS]
        for widget in (self.activity, self.progress, self.cancel):
            widget.setVisible(bool(jobs))
        if not self._pool.jobs:
            self._tick.stop()
        if not jobs:
            return
        slowest = min(jobs, key=lambda job: job.progress)
        done = slowest.progress
        self.progress.setMaximum(1000 if done else 0)
        self.progress.setValue(round(1000 * done))
        left = (
            f"About {duration_text((now - slowest.stage_started) * (1 - done) / done)} left"
            if done
            else ""
        )
        if slowest.writes:
            left = f"Writing {slowest.writes[:40]}… {left}"
        self.activity.setText(COMPILING if is_compiling() else left or "Working…")
