"""The generators that a model can draw from without being given one.

Seeding them for each replication gives an ordinary SimPy or Ciw model common random numbers.
"""

import contextlib
import ctypes
import functools
import random
import sys
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

TWISTER_BYTES = 624 * 4
"""The Mersenne Twister's key. Four more bytes hold its position."""
TwisterMemory = ctypes.c_char * (TWISTER_BYTES + 4)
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


def glance() -> tuple:
    """Like `state` but far quicker, since it copies the twisters straight from memory. It leaves
    out the spare normal draw that NumPy may be holding."""
    numpy = _numpy_memory(np.random.get_bit_generator())  # type: ignore[attr-defined]
    if numpy is None or _PYTHON_MEMORY is None:
        return state()
    ciw = _ciw()
    return _PYTHON_MEMORY.raw, _PYTHON.gauss_next, numpy.raw, ciw and ciw.rng.bit_generator.state


def state_at(glanced: tuple) -> State:
    if isinstance(glanced, State):
        return glanced
    python, spare, numpy, ciw = glanced
    key, position = numpy[:TWISTER_BYTES], int.from_bytes(numpy[TWISTER_BYTES:], sys.byteorder)
    return State((_PYTHON.VERSION, _python_words(python), spare), ("MT19937", key, position), ciw)


@functools.lru_cache(maxsize=1)  # It also keeps the twister, and so its memory, alive.
def _numpy_memory(twister: np.random.BitGenerator) -> Any:
    if not isinstance(twister, np.random.MT19937):
        return None
    return TwisterMemory.from_address(twister.ctypes.state_address)


def _python_memory() -> Any:
    """CPython keeps the position, then the key, after the object's header. None if not here."""
    header, size = object.__basicsize__, random.Random.__basicsize__
    if sys.implementation.name != "cpython" or size < header + ctypes.sizeof(TwisterMemory):
        return None
    memory = TwisterMemory.from_address(id(_PYTHON) + header)
    return memory if _python_words(memory.raw) == _PYTHON.getstate()[1] else None


def _python_words(raw: bytes) -> tuple[int, ...]:
    position, *key = memoryview(raw).cast("I")
    return *key, position


_PYTHON: Any = random.getstate.__self__  # type: ignore[attr-defined]
_PYTHON_MEMORY = _python_memory()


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
