"""How every kernel is compiled."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


class _OptionalCache(FunctionCache):
    """Numba tries its folder once, on import, and lets any later failure end the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except OSError:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            # The index is written first, and may now name a file that holds an older kernel.
            with contextlib.suppress(OSError):
                self.flush()


def kernel(function: Callable[..., Any]) -> Any:
    """Compiled on first use, and cached on disk whenever that is possible."""
    compiled: Any = njit(**OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # Numba found no folder that it may write.
        compiled._cache = _OptionalCache(function)  # noqa: SLF001 (as cache=True sets it)
    return compiled
