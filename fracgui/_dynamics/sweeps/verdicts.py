"""What the measures of many runs say, and what speaks against that."""

from collections.abc import Mapping

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.findings import Findings, Kind, note, warn
from fracgui._dynamics.sweeps.carrying import carry_remark
from fracgui._dynamics.sweeps.measurement import ENTROPIES, Measurement

K_CHAOS = 0.5


def disputed(measurement: Measurement, columns: Mapping[str, Array]) -> Array:
    """Where the exponent and the 0–1 test give different verdicts."""
    if not {"lyapunov", "k01"} <= columns.keys():
        return np.zeros(len(columns["diverged"]), bool)
    known = np.isfinite(columns["lyapunov"] + columns["k01"])
    known &= ~columns["passing"] & ~columns["still"]
    return known & ((columns["lyapunov"] > measurement.threshold) != (columns["k01"] > K_CHAOS))


def verdicts(measurement: Measurement, columns: Mapping[str, Array]) -> Array:
    """By the exponent if it was measured, and else by the 0–1 test."""
    kinds = np.full(len(columns["diverged"]), "bounded", dtype="U9")
    for name, above in (("k01", K_CHAOS), ("lyapunov", measurement.threshold)):
        if name in columns:
            known = np.isfinite(columns[name])
            kinds[known] = np.where(columns[name][known] > above, "chaotic", "regular")
    # An outbreak stretches a tangent too, and so does resting on an unstable equilibrium.
    kinds[(kinds == "chaotic") & columns["passing"]] = "unsettled"
    kinds[(kinds != "bounded") & columns["still"]] = "regular"
    kinds[columns["diverged"]] = "diverged"
    return kinds


def findings_on(measurement: Measurement, columns: Mapping[str, Array], orders: Array) -> Findings:
    """`orders` are those of some of the runs."""
    total = len(columns["diverged"])
    findings = note(Kind.METHOD, *_remarks(measurement, orders))
    if count := int(columns["diverged"].sum()):
        text = f"{count:,} of {total:,} runs diverged." if total > 1 else "The run diverged."
        if given_up := np.count_nonzero(columns["given up"]):
            text += f" That counts {given_up:,} for which the adaptive method ran out of steps."
        findings += warn(Kind.DIVERGED, text, points=columns["diverged"])
    if (points := disputed(measurement, columns)).any():
        where = f" at {points.sum():,} of {total:,} points" if total > 1 else ""
        text = f"The exponent and K disagree{where}; K misses weak and banded chaos."
        findings += warn(Kind.DISPUTED, text, points=points)
    exponents = [columns[name] for name in measurement.columns() if "lyapunov" in name]
    if not measurement.options.threshold and (np.abs(exponents) <= measurement.threshold).any():
        text = f"An exponent within ±{measurement.threshold:.2g} has no sign in a run this long."
        findings += note(Kind.BELOW_ERROR, text)
    if "samples" in columns and (columns["samples"] < measurement.fewest_samples).any():
        names = "Entropies" if measurement.wants(*ENTROPIES) else "ApEn and C0"
        findings += warn(
            Kind.FEW_SAMPLES,
            f"{names} need at least {measurement.fewest_samples} samples to mean anything, and had "
            f"as few as {np.nanmin(columns['samples']):.0f}. Lengthen the run.",
            remedy=measurement.longer_run,
        )
    if "k01" in columns and (np.isnan(columns["k01"]) & ~columns["diverged"]).any():
        text = "K needs at least 50 samples; lengthen the run where it is missing."
        findings += note(Kind.FEW_SAMPLES, text)
    if measurement.reproduction:
        findings += measurement.reproduction.findings(columns["R0"])
    return findings


def _remarks(measurement: Measurement, orders: Array) -> list[str]:
    remarks = []
    if measurement.tangents and measurement.restarts:
        remarks.append(
            f"Restart method: memory is forgotten every "
            f"{measurement.interval * measurement.system.step:g} "
            "time units, and the result depends on that. Use it only to compare with papers."
        )
    elif measurement.wants("lyapunov", "spectrum") and (orders < 1).any():
        remarks.append("Below order 1, stable motion has an exponent near 0, not a negative one.")
    if measurement.wants("spectrum") and measurement.system.model.delays:
        remarks.append("A delay gives endless exponents; these are the largest.")
    if measurement.carry:
        remarks.append(carry_remark(measurement.system))
    is_sampled = not measurement.system.is_map and measurement.options.sampling != "maxima"
    if measurement.wants(*ENTROPIES) and is_sampled:
        spacing = measurement.sampling[1] * measurement.system.step
        remarks.append(f"The entropy is that of samples {spacing:g} apart, and depends on that.")
    return remarks
