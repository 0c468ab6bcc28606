"""The stated limits. Input past one is refused before any work starts."""

from fracgui._errors import InputError

STATES = 100
PARAMETERS = 1_000
EQUATION_LINES = 1_000
LINE_LENGTH = 5_000
MODEL_LENGTH = 50_000
NESTING = 50
STEPS = 10_000_000
DIRECT_STEPS = 200_000
STORED_VALUES = 100_000_000
GRID_POINTS = 4_200_000
SWEEP_STATE_STEPS = 2_000_000_000_000
HYBRID_UNKNOWNS = 2_000
ANALYSES = 100
COMPARED_VALUES = 24
PHASES = 50
DELAYS = 100
PROJECT_BYTES = 20_000_000
DATA_BYTES = 250_000_000
OBSERVATIONS = 500_000
IMAGE_PIXELS = 100_000_000


def require_within(count: float, limit: int, what: str) -> None:
    """Refuse `count` of `what` if that is more than `limit`."""
    if count > limit:
        shown = f"{count:,.0f}" if count < 10**18 else "over 10^18"
        raise InputError(f"{shown} {what} is past the limit of {limit:,}")
