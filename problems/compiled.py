"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, and cached on disk if Numba finds a folder that it may write."""
    try:
        return njit(cache=True, **OPTIONS)(function)
    except RuntimeError:
        return njit(**OPTIONS)(function)
