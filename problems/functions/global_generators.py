"""The generators that a model can draw from without being given one.

Seeding them for each replication gives an ordinary SimPy or Ciw model common random numbers.
"""

import contextlib
import ctypes
import random
import sys
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

TWISTER_BYTES = 624 * 4
"""The Mersenne Twister's key, which is followed by its position."""
IN_USE = threading.RLock()
"""They are the whole process's, and a Dask worker runs several tasks at once."""


class State(NamedTuple):
    """An entry changes whenever its generator is drawn from."""

    python: tuple
    numpy: tuple
    ciw: dict | None


def _ciw() -> Any:
    """Ciw keeps a NumPy generator of its own, for its discrete distributions."""
    module = sys.modules.get("ciw")
    return module if isinstance(getattr(module, "rng", None), np.random.Generator) else None


def seed(first: int, second: int) -> None:
    random.seed(first)
    np.random.seed(second)  # noqa: NPY002
    if ciw := _ciw():
        ciw.rng = np.random.default_rng([first, second])


def state() -> State:
    name, keys, *position = np.random.get_state()  # noqa: NPY002
    numpy, ciw = (name, np.asarray(keys).tobytes(), *position), _ciw()
    return State(random.getstate(), numpy, ciw and ciw.rng.bit_generator.state)


def glance() -> State:
    """Like `state` but ten times quicker, since it reads NumPy's straight from memory. It leaves
    out the spare normal draw that NumPy may be holding."""
    twister, ciw = np.random.get_bit_generator(), _ciw()  # type: ignore[attr-defined]
    if not isinstance(twister, np.random.MT19937):
        return state()
    raw = ctypes.string_at(twister.ctypes.state_address, TWISTER_BYTES + 4)
    numpy = "MT19937", raw[:TWISTER_BYTES], int.from_bytes(raw[TWISTER_BYTES:], sys.byteorder)
    return State(random.getstate(), numpy, ciw and ciw.rng.bit_generator.state)


def restore(earlier: State) -> None:
    name, keys, *position = earlier.numpy
    random.setstate(earlier.python)
    np.random.set_state((name, np.frombuffer(keys, np.uint32).tolist(), *position))  # noqa: NPY002
    if earlier.ciw:
        _ciw().rng.bit_generator.state = earlier.ciw


@contextlib.contextmanager
def borrowed() -> Iterator[None]:
    """Afterwards the caller's own random numbers go on as if nothing had been drawn."""
    with IN_USE:
        before, ciw = state(), _ciw()
        own = ciw and ciw.rng
        try:
            yield
        finally:
            if own:
                ciw.rng = own
            restore(before)
