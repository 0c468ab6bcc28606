"""Every analysis, in the order of the menu. A new one is one more line here."""

from typing import TypeAlias, get_args

from fracgui._analysis.accuracy import Accuracy
from fracgui._analysis.base import Analysis
from fracgui._analysis.portrait import Attractor, Portrait
from fracgui._analysis.time_series import TimeSeries

AnyAnalysis: TypeAlias = (
    TimeSeries
    | Portrait
    | Attractor
    | Accuracy
)  # fmt: skip

ANALYSES: dict[str, type[Analysis]] = {
    kind.__struct_config__.tag: kind for kind in get_args(AnyAnalysis)
}
