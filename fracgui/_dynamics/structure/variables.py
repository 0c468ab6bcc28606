"""Refusing a variable that a model does not have, or that cannot be followed."""

from fracgui._errors import InputError, located, quoted
from fracgui._model.native import has_delay
from fracgui._solvers.system import System


def check_variables(system: System, field: str, *variables: str) -> None:
    with located(field):
        for variable in variables:
            if variable:
                system.model.expression(variable)


def check_undelayed(system: System, field: str, *variables: str) -> None:
    """For analyses that do not keep their runs, and so cannot look back along them."""
    check_variables(system, field, *variables)
    for variable in filter(None, variables):
        if has_delay(system.model, variable):
            raise InputError(
                f"{field}: {quoted(variable)} holds a delay, which only a time series or a "
                "portrait can show; make a state of it"
            )
