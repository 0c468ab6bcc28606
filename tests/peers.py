"""antropy, without the 20 seconds in which it compiles functions that no test calls."""

from unittest.mock import patch

import numba

with patch.object(numba.config, "DISABLE_JIT", 1):
    import antropy

__all__ = ["antropy"]
