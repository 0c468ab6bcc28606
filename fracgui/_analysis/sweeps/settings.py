"""The settings that sweeps, diagrams and sensitivity analyses share."""

from typing import Annotated

from fracgui._dynamics.sweeps.measurement import Options
from fracgui._value import setting

Transient = Annotated[float, setting("Transient", "Fraction of the run left out", ge=0, lt=1)]
MeasureOptions = Annotated[Options, setting("Settings of the measures", more=True)]
