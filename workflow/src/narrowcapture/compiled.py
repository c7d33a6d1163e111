"""How the inner loops are compiled.

Numba caches machine code by source file and does not notice a change in another file, so a
compiled function calls only compiled functions of its own module.
"""

from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. Sums may be reordered; NaN keeps its meaning."""
    relaxed = {"contract", "reassoc", "nsz"}
    return numba.njit(cache=True, fastmath=relaxed, error_model="numpy")(function)
