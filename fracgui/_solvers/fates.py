"""How a run can end, for every solver."""

RUNNING, BLEW_UP, UNDEFINED, NEWTON_FAILED, STALLED, OUT_OF_STEPS, SINGULAR = range(7)
DIVERGENCE = 1e100  # past any quantity, and yet its cube is finite
