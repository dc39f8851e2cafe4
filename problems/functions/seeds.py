"""NumPy's seeds, without hashing them again at every point of a replication.

That hashing takes longer than a quick model does.
"""

from typing import Any

import numpy as np

MOST_KEPT = 2048
_hashed = np.random.SeedSequence.generate_state


class Seeds(np.random.SeedSequence):
    """Gives the same numbers as its base class, and remembers the last that were asked for."""

    _last: tuple = (None, None)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        asked, words = self._last
        if asked != (n_words, dtype):
            words = _hashed(self, n_words, dtype)
            self._last = (n_words, dtype), words
        return words.copy()


class RecentSeeds:
    """Under common random numbers, a solver asks for the same few replications again and again."""

    def __init__(self) -> None:
        self._kept: dict[tuple, Seeds] = {}

    def get(self, entropy: int | tuple[int, ...], spawn_key: tuple[int, ...] = ()) -> Seeds:
        """As good as new. A tuple of entropy holds 32-bit words."""
        seeds = self._kept.get(key := (entropy, spawn_key))
        if seeds is None or seeds.n_children_spawned:  # Spawning changes them.
            if len(self._kept) >= MOST_KEPT:
                self._kept.clear()
            # NumPy is slow to convert a tuple itself.
            words = np.array(entropy, np.uint32) if isinstance(entropy, tuple) else entropy
            seeds = self._kept[key] = Seeds(words, spawn_key=spawn_key)
        return seeds

    def __reduce__(self) -> tuple:
        return RecentSeeds, ()
