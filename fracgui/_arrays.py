"""Names for array types, and where the memory for arrays comes from."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# glibc keeps freed memory for reuse up to twice the largest block that it has seen freed. Without
# this untouched one, a diagram would spend a fifth of its time on getting its pages back.
np.empty(16 << 20, np.uint8)
