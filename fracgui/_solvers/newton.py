"""Rules of thumb that the solvers' Newton iterations share."""

SMALL_MOVE = 0.1  # of a state: a first guess that moves it further may land on another root
SLOW_CONVERGENCE = 0.02  # a change above this share of the last is worth a fresh Jacobian
