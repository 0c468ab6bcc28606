"""The whitelist: everything that an expression can do."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

MULTIPLIED_POWERS = range(-16, 17)  # compiled as products, which are quicker than `pow`


class Operation(NamedTuple):
    """How to apply an operation to constants, and its partial derivative in each argument.

    Derivatives are written in the equation language, with `u` and `v` for the arguments.
    """

    apply: Callable[..., float]
    partials: tuple[str, ...]


def _digamma() -> str:
    """ψ(u): reflected to w ≥ 1/2, moved up by 10, then the asymptotic series."""
    w = "max(u, 1 - u)"
    z = f"({w} + 10)"
    series = f"log({z}) - 1/(2*{z}) - 1/(12*{z}^2) + 1/(120*{z}^4) - 1/(252*{z}^6) + 1/(240*{z}^8)"
    moved = "".join(f" - 1/({w} + {k})" for k in range(10))
    return f"({series}{moved} - if(u < 0.5, pi/tan(pi*u), 0))"


_FLAT = ("0", "0")

OPERATORS = {
    "+": Operation(operator.add, ("1", "1")),
    "-": Operation(operator.sub, ("1", "-1")),
    "*": Operation(operator.mul, ("v", "u")),
    "/": Operation(operator.truediv, ("1/v", "-u/v/v")),
    "^": Operation(math.pow, ("if(v == 0, 0, v*u^(v - 1))", "if(u == 0, 0, u^v*log(u))")),
    "neg": Operation(operator.neg, ("-1",)),
    "<": Operation(operator.lt, _FLAT),
    "<=": Operation(operator.le, _FLAT),
    ">": Operation(operator.gt, _FLAT),
    ">=": Operation(operator.ge, _FLAT),
    "==": Operation(operator.eq, _FLAT),
    "!=": Operation(operator.ne, _FLAT),
    "and": Operation(lambda u, v: bool(u and v), _FLAT),
    "or": Operation(lambda u, v: bool(u or v), _FLAT),
}

FUNCTIONS = {
    "sin": Operation(math.sin, ("cos(u)",)),
    "cos": Operation(math.cos, ("-sin(u)",)),
    "tan": Operation(math.tan, ("1/cos(u)^2",)),
    "asin": Operation(math.asin, ("1/sqrt(1 - u^2)",)),
    "acos": Operation(math.acos, ("-1/sqrt(1 - u^2)",)),
    "atan": Operation(math.atan, ("1/(1 + u^2)",)),
    "atan2": Operation(math.atan2, ("v/(u^2 + v^2)", "-u/(u^2 + v^2)")),
    "sinh": Operation(math.sinh, ("cosh(u)",)),
    "cosh": Operation(math.cosh, ("sinh(u)",)),
    "tanh": Operation(math.tanh, ("1 - tanh(u)^2",)),
    "exp": Operation(math.exp, ("exp(u)",)),
    "log": Operation(math.log, ("1/u",)),
    "log2": Operation(math.log2, ("1/(u*log(2))",)),
    "log10": Operation(math.log10, ("1/(u*log(10))",)),
    "sqrt": Operation(math.sqrt, ("1/(2*sqrt(u))",)),
    "erf": Operation(math.erf, ("2/sqrt(pi)*exp(-u^2)",)),
    "gamma": Operation(math.gamma, (f"gamma(u)*{_digamma()}",)),
    "abs": Operation(abs, ("sign(u)",)),
    "sign": Operation(lambda u: math.copysign(1.0, u) if u else 0.0, ("0",)),
    "heaviside": Operation(lambda u: float(u >= 0), ("0",)),
    "floor": Operation(math.floor, ("0",)),
    "ceil": Operation(math.ceil, ("0",)),
    "mod": Operation(operator.mod, ("1", "-floor(u/v)")),
    "min": Operation(min, ("u <= v", "u > v")),
    "max": Operation(max, ("u >= v", "u < v")),
    # The derivative of a conditional is the conditional of the derivatives.
    "if": Operation(lambda test, u, v: u if test else v, ("0", "0", "0")),
}

OPERATIONS = OPERATORS | FUNCTIONS

ALIASES = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "sgn": "sign",
    "Γ": "gamma",
    "Gamma": "gamma",
    "where": "if",
    "ifelse": "if",
}

CODE_NAMES = {
    "maximum": "max",
    "minimum": "min",
    "fmax": "max",
    "fmin": "min",
    "fabs": "abs",
    "absolute": "abs",
    "arctan2": "atan2",
    "pow": "^",
    "power": "^",
}
"""What Python and MATLAB call some operations. Without a bracket these are ordinary names."""

MODULES = ("np", "numpy", "math", "sp", "scipy", "special", "jnp", "torch")
"""What stands before the dot of `np.exp`."""


def operation_named(name: str) -> str | None:
    """The operation that a function's name stands for, in any spelling."""
    return name if name in FUNCTIONS else (ALIASES | CODE_NAMES).get(name)
