"""From the outputs of a design's runs to its indices, and what speaks against them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, Remedy, warn
from fracgui._dynamics.sensitivity import prcc, sobol
from fracgui._dynamics.sensitivity.design import Design
from fracgui._dynamics.sweeps.sampling import is_still
from fracgui._dynamics.tolerances import STILL

_LEAST_EXPLAINED = 0.6
_WIDEST_INTERVAL = 0.3
_SPARE_SAMPLES = 5
_MOST_SWAPPED = 0.05  # of all pairs; near ties swap a few, and pure error swaps half
_STRETCHES = 8  # of time, taken in turn to save memory


@dataclass(frozen=True, eq=False)
class Estimates:
    """`columns` have an entry per input. `details` are further ones, for the report."""

    columns: dict[str, Array]
    details: dict[str, Array]
    findings: Findings = ()


class Unsure(NamedTuple):
    """Whether the solver's error reorders the runs: by the output, and at each time."""

    output: bool
    times: Array | bool


SURE = Unsure(False, False)


@np.errstate(invalid="ignore")
def are_disordered(own: Array, exact: Array) -> Array:
    """Whether many pairs of runs compare otherwise than they should. Both are [run, ...]."""
    first, second = np.triu_indices(len(own), 1)
    gaps, true_gaps = (values[first] - values[second] for values in (own, exact))
    are_known = np.isfinite(gaps + true_gaps)
    are_level = np.abs(gaps) + np.abs(true_gaps) <= STILL * np.abs(exact[first])
    are_swapped = are_known & ~are_level & (np.sign(gaps) != np.sign(true_gaps))
    return np.asarray(are_swapped.sum(axis=0) > _MOST_SWAPPED * are_known.sum(axis=0))


def fewest_samples(inputs: int) -> int:
    return inputs + _SPARE_SAMPLES


def estimates(design: Design, runs: Array, outputs: Array, names: list[str]) -> Estimates:
    """`runs` are whole samples. One that lacks an output is left out."""
    values, outputs = _usable(design, runs, outputs)
    keys = ["index", "low", "high"]
    if design.method == "sobol":
        keys += ["total", "total_low", "total_high"]
    nothing = {key: np.full(len(names), np.nan) for key in keys}
    if len(outputs) < fewest_samples(len(names)):
        return Estimates(
            nothing, {}, warn(Kind.FEW_SAMPLES, "Too few samples are left to give indices.")
        )
    if is_still(outputs[:, :2].ravel()):
        text = "The output is the same everywhere, so it has no indices."
        return Estimates(nothing, {}, warn(Kind.INCOMPLETE, text))
    if design.method == "sobol":
        return _sobol(outputs)
    return _prcc(values, outputs[:, 0], names)


def over_time(design: Design, runs: Array, traces: Array) -> Array:
    """[input, time]: the PRCC, or the total index, of traces[run, time]."""
    has_values = np.isfinite(traces).any(axis=0)
    values, usable = _usable(design, runs, traces[:, has_values])
    found = np.full((len(design.names), traces.shape[1]), np.nan)
    if len(usable) < fewest_samples(len(design.names)):
        return found
    drawn = usable[:, :2]
    varies = np.ptp(drawn, axis=(0, 1)) > STILL * np.abs(drawn).max(axis=(0, 1))
    if design.method == "sobol":
        stretches = np.array_split(usable, _STRETCHES, axis=2)
        index = np.hstack([sobol.indices(stretch)[1].index for stretch in stretches])
    else:
        by_time = np.ascontiguousarray(usable[:, 0].T)
        index = prcc.correlations(prcc.ranks(values.T), prcc.ranks(by_time)).index
    found[:, has_values] = np.where(varies, index, np.nan)
    return found


def _usable(design: Design, runs: Array, outputs: Array) -> tuple[Array, Array]:
    """The inputs at the first run of each sample that is whole, and outputs[sample, run, ...]."""
    size = design.runs_per_sample
    by_sample = outputs.reshape(len(runs) // size, size, *outputs.shape[1:])
    is_whole = np.isfinite(by_sample).all(axis=tuple(range(1, by_sample.ndim)))
    return design.values[runs[::size][is_whole]], by_sample[is_whole]


def _prcc(values: Array, outputs: Array, names: list[str]) -> Estimates:
    x = prcc.ranks(values.T)
    y = prcc.ranks(outputs)
    found = prcc.correlations(x, y[None])
    index = found.index[:, 0]
    low, high = prcc.intervals(x, y, index)
    warnings = []
    if turning := prcc.turning_inputs(x, y):
        warnings.append(
            f"The output both rises and falls with {', '.join(names[k] for k in turning)}, so "
            "PRCC misleads there. Use Sobol indices, or narrower ranges."
        )
    elif found.explained[0] < _LEAST_EXPLAINED:
        warnings.append(
            f"Steady rises and falls explain only {found.explained[0]:.0%} of the output's ranks, "
            "so a small PRCC does not show that an input has no effect. Use Sobol indices."
        )
    columns = {"index": index, "low": low, "high": high}
    remedy = Remedy("Use Sobol indices", view={"method": "sobol"})
    findings = warn(Kind.NOT_MONOTONE, *warnings, remedy=remedy)
    return Estimates(columns, {"p": prcc.p_values(index, len(y))}, findings)


def _sobol(outputs: Array) -> Estimates:
    first, total = sobol.indices(outputs)
    columns = {
        "index": first.index,
        "low": first.index - first.reach,
        "high": first.index + first.reach,
        "total": total.index,
        "total_low": np.maximum(total.index - total.reach, 0.0),
        "total_high": total.index + total.reach,
    }
    widest = 2 * max(first.reach.max(), total.reach.max())
    if widest <= _WIDEST_INTERVAL:
        return Estimates(columns, {})
    warning = f"The indices are rough: an interval is {widest:.2g} wide. Use more samples."
    more = 4 * len(outputs)  # which halves the intervals
    remedy = Remedy(f"Use {more:,} samples", view={"samples": more})
    return Estimates(columns, {}, warn(Kind.FEW_SAMPLES, warning, remedy=remedy))
