"""What each run of a sweep says about itself, as columns that `doubts` and `regime` read."""

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.runs.envelope import Envelope
from fracgui._dynamics.runs.populations import is_negative
from fracgui._dynamics.runs.step_error import NOTICEABLE
from fracgui._dynamics.sweeps.measurement import Measurement
from fracgui._model.symbols import find


def evidence(
    measurement: Measurement, envelope: Envelope, changes: dict[str, Array]
) -> dict[str, Array]:
    """`drift`, `level` and `peak` are the variable's own, or 0 if it is not a state.

    `negative` has an entry per state. The rest are about the states that the variable depends on.
    """
    system = measurement.system
    states = measurement.influences
    escapes = np.zeros(envelope.peak.shape, bool)
    if envelope.is_leaving.any():
        stages = [stage for stage in system.vary(changes)[1] if stage.first < system.steps]
        escapes = envelope.escapes(system, stages[-1].parameters)
    is_moving = (envelope.drift > NOTICEABLE * envelope.peak) | envelope.is_growing
    if len(states) > 1:  # a clock, or an angle that goes round, does not unsettle the rest
        is_moving &= envelope.is_passing & ~escapes
    sizes = {"drift": envelope.drift, "level": envelope.level, "peak": envelope.peak}
    own = find(measurement.variable.strip(), system.model.states)
    if own is None:
        columns = {name: np.zeros(len(escapes)) for name in sizes}
    else:
        columns = {name: values[:, own].copy() for name, values in sizes.items()}
        is_moving[:, own] = envelope.is_growing[:, own]
    # At a chosen step, even the solver's error has a point solved again.
    excused = None if measurement.is_chosen and not system.is_adaptive else system
    return columns | {
        "negative": is_negative(envelope.lowest, envelope.highest, excused),
        "on the move": np.any(is_moving[:, states], axis=1),
        "growing": np.any(envelope.is_growing[:, states], axis=1),
        "escapes": np.any(escapes[:, states], axis=1),
        "still": np.all(envelope.is_still[:, states], axis=1),
        "passing": np.all((envelope.is_passing | envelope.is_still)[:, states], axis=1),
    }
