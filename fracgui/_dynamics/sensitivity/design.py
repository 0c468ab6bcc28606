"""The points at which a sensitivity analysis runs the model."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fracgui._arrays import Array

Method = Literal["prcc", "sobol"]


@dataclass(frozen=True, eq=False)
class Design:
    """values[run, input]. The runs of one sample follow each other.

    For Sobol's indices they are two points A and B, and then A with each input in turn from B.
    """

    method: Method
    names: tuple[str, ...]
    values: Array

    @property
    def runs_per_sample(self) -> int:
        return runs_per_sample(self.method, len(self.names))

    @property
    def samples(self) -> int:
        return len(self.values) // self.runs_per_sample

    def changes(self, runs: Array) -> dict[str, Array]:
        return {name: self.values[runs, k] for k, name in enumerate(self.names)}

    def are_independent(self, runs: Array) -> Array:
        """Which runs are draws of their own, and not mixed from two others."""
        return runs % self.runs_per_sample < 2


def runs_per_sample(method: Method, inputs: int) -> int:
    return inputs + 2 if method == "sobol" else 1


def sample_count(method: Method, wanted: int) -> int:
    """Sobol's sequence is even only in powers of two."""
    return 1 << (wanted - 1).bit_length() if method == "sobol" else wanted


def unit_design(method: Method, count: int, samples: int, seed: int) -> Array:
    """[run, input], as shares of each input's range."""
    from scipy.stats import qmc

    samples = sample_count(method, samples)
    if method == "prcc":
        return np.asarray(qmc.LatinHypercube(count, rng=seed).random(samples))
    a, b = np.hsplit(qmc.Sobol(2 * count, bits=64, rng=seed).random(samples), 2)
    from_b = np.vstack([np.zeros(count), np.ones(count), np.eye(count)]) > 0
    return np.where(from_b, b[:, None], a[:, None]).reshape(-1, count)
