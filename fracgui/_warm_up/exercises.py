"""Small projects that between them use every kernel, the most wanted first."""

from typing import Any

from fracgui._data.large_text import scanned
from fracgui._plots.density import prepare_counting
from fracgui._plots.projection import flatten
from fracgui._project.resolve import study_of
from fracgui._project.storage import from_document
from fracgui._watch import unwatched

_SIR = ["S' = mu - beta*S*I - mu*S", "I' = beta*S*I - (gamma + mu)*I"]
_DELAYED = [_SIR[0], "I' = beta*S*I(t - 1) - (gamma + mu)*I"]
_BETA = {"vary": "beta", "from": 0.1, "to": 1, "points": 4}
_GAMMA = {"vary": "gamma", "from": 0.1, "to": 0.5, "points": 4}
_ORDER = {"vary": "order", "from": 0.6, "to": 1, "points": 4}
_CONTROL = {"vary": "gamma", "from": 0, "to": 0.5}


def exercise_time_loop() -> None:
    """Order 1 needs no weights. The window compiles those meanwhile, for its first plot."""
    _run({"type": "trajectory"}, orders=1, is_checked=False)


def exercise_kernels() -> None:
    _run({"type": "equilibria"})
    prepare_counting()
    _run({"type": "trajectory"})
    _run({"type": "reproduction-number"})
    _run({"type": "bifurcation", "axis": _BETA, "equilibria": True})
    measures = ["lyapunov", "regime", "k01", "apen"]
    for method in ("pece", "trapezoid"):
        _run({"type": "trajectory"}, method, phases=[{"start": 5, "parameters": {"beta": 0.3}}])
        _run({"type": "sweep", "axes": [], "measures": measures}, method)
    _run({"type": "stability-region", "axes": [_BETA, _GAMMA, _ORDER]})
    _run({"type": "stability-region", "axes": [_BETA, _GAMMA]}, orders={"S": 0.8, "I": 0.9})
    _run({"type": "branches", "axis": _BETA})
    _run({"type": "sweep", "axes": [], "measures": ["lyapunov"]}, equations=_DELAYED)
    _run({"type": "equilibria"}, orders={"S": 0.8, "I": 0.9})
    _run({"type": "equilibria"}, equations=_DELAYED)
    _run({"type": "equilibria"}, operator="difference")
    _run({"type": "equilibria"}, operator="difference", orders={"S": 0.8, "I": 0.9})
    _run({"type": "equilibria"}, operator="atangana-baleanu")
    _run({"type": "optimal-control", "controls": [_CONTROL], "cost": "I + gamma^2"})
    _run({"type": "trajectory"}, "hybrid")
    chaotic = {"type": "sweep", "axes": [], "measures": measures}
    _run(chaotic, equations=["S' = 4*S*(1 - S) - S", "I' = -I"], operator="difference", orders=1)
    scanned(b"t,cases", ",", "utf-8", unwatched)


def _run(
    analysis: dict[str, Any],
    method: str = "pece",
    *,
    equations: list[str] = _SIR,
    operator: str = "derivative",
    is_checked: bool = True,
    **keys: Any,
) -> None:
    solver = {"steps": 600} if operator == "difference" else {"method": method, "step": 0.1}
    project = from_document(
        {
            "format": "fracgui",
            "version": 1,
            "model": {"operator": operator, "equations": equations},
            "parameters": {"mu": 0.05, "beta": 0.6, "gamma": 0.2},
            "initial": {"S": 0.9, "I": 0.1},
            "orders": 0.9,
            "solver": solver,
            "analyses": [{"name": "view", **analysis}],
        }
        | keys
    )
    result, checked = project.analyses[0].run_unchecked(study_of(project), threads=1)
    for plot in (checked() if is_checked else result).plots:
        flatten(plot, pixels=8)
