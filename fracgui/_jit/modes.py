"""Two other ways to compile the kernels, each chosen by an environment variable."""

import os
from typing import Any

IS_CHECKED = os.environ.get("FRACGUI_CHECK_INDICES") == "1"
"""An index out of range raises an IndexError, where it would otherwise reach other memory."""

IS_STOCK = os.environ.get("FRACGUI_STOCK_NUMBA") == "1"
"""numba's own compiler takes the place of `compiler`. It only takes longer to compile."""


def check_index(context: Any, builder: Any, index: Any, length: Any) -> None:
    """In the checked mode, write the code that requires 0 ≤ index < length."""
    if IS_CHECKED:
        with builder.if_then(builder.icmp_unsigned(">=", index, length), likely=False):
            message = f"an index is out of range in {context.active_code_library.name}"
            context.call_conv.return_user_exc(builder, IndexError, (message,))
