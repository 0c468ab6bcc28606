"""Every analysis, in the order of the menu. A new one is one more line here."""

from typing import TypeAlias, get_args

from fracgui._analysis.accuracy import Accuracy
from fracgui._analysis.base import Analysis
from fracgui._analysis.bifurcation import Bifurcation
from fracgui._analysis.branches.view import Branches
from fracgui._analysis.control.view import OptimalControl
from fracgui._analysis.equilibria.view import Equilibria
from fracgui._analysis.fitting.comparison import OrderComparison
from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.flow_diagram.view import FlowDiagram
from fracgui._analysis.operator_comparison import OperatorComparison
from fracgui._analysis.portrait import Attractor, Portrait
from fracgui._analysis.region import StabilityRegion
from fracgui._analysis.reproduction import ReproductionNumber
from fracgui._analysis.sensitivity.view import Sensitivity
from fracgui._analysis.solvability import Solvability
from fracgui._analysis.sweeps.view import Sweep
from fracgui._analysis.time_series import TimeSeries

AnyAnalysis: TypeAlias = (
    TimeSeries
    | Portrait
    | Attractor
    | FlowDiagram
    | OperatorComparison
    | Bifurcation
    | Sweep
    | Equilibria
    | ReproductionNumber
    | Branches
    | StabilityRegion
    | Solvability
    | Sensitivity
    | OptimalControl
    | Fit
    | OrderComparison
    | Accuracy
)  # fmt: skip

ANALYSES: dict[str, type[Analysis]] = {
    kind.__struct_config__.tag: kind for kind in get_args(AnyAnalysis)
}
OFFERS: dict[str, type[Analysis]] = {
    title: kind for kind in ANALYSES.values() for title in (kind.TITLE, *kind.FURTHER_TITLES)
}
