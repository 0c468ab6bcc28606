"""Synthetic outbreaks with known parameters, and how often fits to them cover the truth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tests.support import analyse, flow, series, unknown, with_keys

LOSSES = ("squares", "log", "poisson", "negative-binomial")

SIR = ["S' = -b*S*I/N", "I' = b*S*I/N - g*I", "C' = b*S*I/N"]
SEIR = ["S' = -b*S*I/N", "E' = b*S*I/N - E/4", "I' = E/4 - g*I", "C' = E/4"]
BOUNDS = {"b": (0.1, 2), "g": (0.02, 1), "order": (0.5, 1.2), "initial.I": (1, 200), "p": (0.05, 1)}


def streaks(generator, count, correlation=0.6):
    scores = generator.normal(size=count)
    for i in range(1, count):
        scores[i] = correlation * scores[i - 1] + np.sqrt(1 - correlation**2) * scores[i]
    return scores


def _weekly_mean(generator, mean):
    """The noise of a centred 7-day mean of counts."""
    padded = np.pad(mean, 3, "edge")
    errors = (generator.poisson(padded) - padded) / np.sqrt(padded)
    return np.maximum(mean + np.sqrt(mean) * np.convolve(errors, np.ones(7) / 7, "valid"), 0)


NOISES = {
    "Poisson": lambda generator, mean: generator.poisson(mean),
    "log-normal": lambda generator, mean: mean * generator.lognormal(0, 0.2, len(mean)),
    "negative binomial": lambda generator, mean: generator.negative_binomial(10, 10 / (10 + mean)),
    "additive": lambda generator, mean: np.maximum(generator.normal(mean, 0.03 * mean.max()), 0),
    "log-normal about the mean": lambda generator, mean: np.round(
        mean * generator.lognormal(-0.045, 0.3, len(mean))
    ),
    "correlated": lambda generator, mean: mean * np.exp(0.1 * streaks(generator, len(mean))),
    "7-day mean": _weekly_mean,
}


@dataclass(frozen=True)
class Outbreak:
    """`targets` are expressions.

    One that starts with + is seen by its daily increase, and one that starts with Σ as a running
    total of noisy daily increases.
    """

    equations: list
    targets: tuple
    unknowns: tuple
    days: int
    people: float = 1e6
    b: float = 0.4
    g: float = 0.15
    order: float = 1.0

    @cached_property
    def project(self):
        initial = {"S": self.people - 10, "I": 10, "C": 0}
        if self.equations == SEIR:
            initial["E"] = 10
        equations = self.equations
        parameters = {"b": self.b, "g": self.g, "N": self.people}
        if "p" in self.unknowns:
            equations = [*equations, "reported = p*C"]
            parameters["p"] = 0.4
        return flow(equations, initial, self.order, parameters, step=0.125, end=self.days)

    @property
    def truth(self):
        values = {"b": self.b, "g": self.g, "order": self.order, "initial.I": 10, "p": 0.4}
        return np.array([values[name] for name in self.unknowns])

    @cached_property
    def means(self):
        """Of what is noisy in each target, on days 1, 2 and so on."""
        expressions = [target.lstrip("+Σ") for target in self.targets]
        run = self.project.analyse("trajectory", variables=expressions)
        curves = [np.interp(np.arange(self.days + 1), run["t"], run[e]) for e in expressions]
        return [
            np.diff(curve) if target[0] in "+Σ" else curve[1:]
            for target, curve in zip(self.targets, curves, strict=True)
        ]

    def curve(self):
        """The true values of all targets, as in the table of residuals."""
        pairs = zip(self.targets, self.means, strict=True)
        return np.concatenate([np.cumsum(mean) if t[0] == "Σ" else mean for t, mean in pairs])

    def data(self, noise, seed):
        generator = np.random.default_rng(seed)
        drawn = [NOISES[noise](generator, mean).astype(float) for mean in self.means]
        pairs = zip(self.targets, drawn, strict=True)
        return [np.cumsum(values) if target[0] == "Σ" else values for target, values in pairs]

    def observed(self, noise, seed):
        days = np.arange(1, self.days + 1)
        pairs = zip(self.targets, self.data(noise, seed), strict=True)
        return with_keys(self.project, data=[series(name, days, values) for name, values in pairs])

    def settings(self, **more):
        targets = [
            {"series": target, "to": target.lstrip("+Σ"), "increase": target[0] == "+"}
            for target in self.targets
        ]
        unknowns = [unknown(name, *BOUNDS[name]) for name in self.unknowns]
        return {"targets": targets, "unknowns": unknowns, "starts": 1} | more

    def fit(self, noise, data_seed, threads=1, **settings):
        project = self.observed(noise, data_seed)
        return analyse(project, "fit", threads=threads, **self.settings(**settings))


OUTBREAKS = {
    "SIR, daily cases": Outbreak(SIR, ("+C",), ("b", "g"), 100),
    "SEIR, share reported": Outbreak(SEIR, ("+reported",), ("b", "g", "p"), 120, 1e5, 0.6, 0.2),
    "Prevalence, initial value": Outbreak(SIR, ("I",), ("b", "g", "initial.I"), 60, 1e4),
    "Fractional order": Outbreak(SIR, ("I",), ("b", "g", "order"), 80, 1e4, 0.5, 0.12, 0.85),
    "Two series": Outbreak(SIR, ("+C", "I"), ("b", "g"), 60, 1e4),
    "30 days": Outbreak(SIR, ("+C",), ("b", "g", "initial.I"), 30, 1e4, 0.7, 0.25),
    "300 people, many zeros": Outbreak(SIR, ("+C",), ("b", "g"), 70, 300),
    "Running total": Outbreak(SIR, ("ΣC",), ("b", "g"), 60, 1e4),
}


@dataclass(frozen=True)
class Coverage:
    """Shares of the repeats. The bands' are also averaged over the days."""

    unknowns: np.ndarray
    curve: float
    new_data: float
    warned: float


def coverage(outbreak, noise, seeds, **settings):
    """An interval that is missing counts as a miss."""
    unknowns, curve, new_data, warned = [], [], [], []
    for seed in seeds:
        result = outbreak.fit(noise, [seed, 0], **settings)
        residuals = result.extra_tables["residuals"]
        fresh = np.concatenate(outbreak.data(noise, [seed, 1]))
        unknowns.append(_holds(result.table, "", outbreak.truth))
        curve.append(_holds(residuals, "model_", outbreak.curve()))
        new_data.append(_holds(residuals, "new_data_", fresh))
        warned.append(bool(result.warnings))
    return Coverage(np.mean(unknowns, axis=0), np.mean(curve), np.mean(new_data), np.mean(warned))


def _holds(table, prefix, values):
    return (np.array(table[f"{prefix}low"]) <= values) & (values <= table[f"{prefix}high"])
