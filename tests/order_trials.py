"""Synthetic outbreaks, put to "Does the order help?" as a new view would put them.

The user's values are all confirmed, so that no answer is withheld for resting on guesses.
"""

from dataclasses import dataclass

import numpy as np
from msgspec import structs

from fracgui._analysis.fitting.comparison import OrderComparison
from fracgui._project.resolve import study_of
from tests.outbreaks import SEIR, SIR, streaks
from tests.support import flow, series, with_keys

MODELS = {
    "SIR": SIR,
    "SEIR": [line.replace("E/4", "s*E") for line in SEIR],
    "SIRS": ["S' = w*R - b*S*I/N", "I' = b*S*I/N - g*I", "R' = g*I - w*R", "C' = b*S*I/N"],
    "saturated": ["S' = -new", "I' = new - g*I", "C' = new", "new = b*S*I/(N + a*I)"],
}
NOISES = {
    "Poisson": lambda generator, mean: generator.poisson(mean),
    "overdispersed": lambda generator, mean: generator.negative_binomial(10, 10 / (10 + mean)),
    "correlated": lambda generator, mean: generator.poisson(
        mean * np.exp(0.15 * streaks(generator, len(mean)))
    ),
    "cumulative": lambda generator, mean: generator.negative_binomial(30, 30 / (30 + mean)),
}


@dataclass(frozen=True)
class Trial:
    """Unless `is_known`, each of the user's values is off by a factor of up to 2."""

    model: str
    noise: str
    order: float
    is_known: bool
    seed: int

    def study(self):
        generator = np.random.default_rng(self.seed)
        g = generator.uniform(0.1, 0.25)
        people = round(10 ** generator.uniform(4, 6))
        truth = {"b": g * generator.uniform(2.2, 4), "g": g, "N": people, "seed": 20}
        truth |= {"s": generator.uniform(0.2, 0.5), "w": 0.01, "a": 3}
        days = np.arange(int(generator.integers(90, 130) / self.order**2))
        run = _project(self.model, truth, self.order, days[-1]).simulate()
        name = "active cases" if self.seed % 3 == 0 else "new cases"
        name = "total cases" if self.noise == "cumulative" else name
        mean = run["I"][1:] if name == "active cases" else np.diff(run["C"])
        mean = mean[np.minimum.accumulate(mean) > 0]  # below order 1, a total falls in the end
        days = days[: len(mean) + 1]
        counts = NOISES[self.noise](generator, mean).astype(float)
        data = series(name, days[1:], counts.cumsum() if name == "total cases" else counts)
        if not self.is_known:
            truth = {name: value * 2 ** generator.uniform(-1, 1) for name, value in truth.items()}
        project = _project(self.model, truth, 1, days[-1])
        return study_of(with_keys(project, data=[data])._value)

    def answer(self):
        study = self.study()
        view = structs.replace(OrderComparison.suggested("order", study), starts=4)
        return view.run(study, threads=1).remarks[0]


def _project(model, values, order, end):
    equations = MODELS[model]
    initial = {line[0]: 0 for line in equations if line[1] == "'"}
    initial |= {"S": values["N"] - values["seed"], "I": values["seed"]}
    names = ["b", "g", "N", *(name for name in "swa" if f"{name}*" in "".join(equations))]
    parameters = {name: values[name] for name in names}
    return flow(equations, initial, order, parameters, method="adaptive", step=1, end=int(end))


def ordinary_trials(seeds):
    """Any 32 seeds in a row meet each model with each noise, with known values and wrong ones."""
    for seed in seeds:
        noise = list(NOISES)[seed % 4]
        model = list(MODELS)[(seed + seed // 4) % 4]
        yield Trial(model, noise, 1.0, bool(seed // 16 % 2), seed)


def fractional_trials(seeds):
    """Good data: a whole outbreak, with no more scatter than counting gives."""
    for seed in seeds:
        yield Trial(list(MODELS)[seed % 4], "Poisson", 0.8, True, seed)
