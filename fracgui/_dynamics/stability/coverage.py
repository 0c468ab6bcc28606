"""Which systems have equilibria, and which a characteristic equation, and so a verdict."""

from dataclasses import replace

from fracgui._dynamics.features import Feature, Support
from fracgui._solvers.system import System

NO_EQUATION = {
    Feature.FRACTAL_DIMENSION: "a fractal dimension other than 1 makes the equations depend on t",
    Feature.VARYING_ORDER: "an order that varies with time leaves no characteristic equation",
}
OF_VERDICTS = Support(
    (Feature.DISCRETE_TIME, Feature.LOCAL_TERM, Feature.DELAYS, Feature.SWITCHES),
    {Feature.PHASES: "The equilibria are those of the first phase."},
    dict.fromkeys([Feature.TIME, *NO_EQUATION], "no stability criterion applies"),
)
OF_EQUILIBRIA = replace(
    OF_VERDICTS,
    set_aside={
        **{each: f"The equilibria have no verdicts: {why}." for each, why in NO_EQUATION.items()},
        **OF_VERDICTS.set_aside,
    },
)


def why_not_covered(system: System) -> str:
    """Empty if the system has a characteristic equation in its first phase."""
    if system.fractal_dimension != 1:
        return NO_EQUATION[Feature.FRACTAL_DIMENSION]
    return NO_EQUATION[Feature.VARYING_ORDER] if system.order_varies else ""


def frozen_in_time(system: System) -> System:
    """The system with the orders that it starts with, and without a fractal dimension."""
    ties = system.ties._replace(orders=(), fractal_dimension="")
    return replace(system, fractal_dimension=1.0, ties=ties)
