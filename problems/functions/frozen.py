"""Finds the global generators that a model sets to the same seed in every replication."""

from collections.abc import Sequence

import numpy as np

from problems.functions.global_generators import State

WORDS = 624
"""In the Mersenne Twister's key."""
SEEDING_FACTOR = 1812433253
REACH = 2**20
"""The most by which two runs may differ in how many numbers they draw."""
Twister = tuple[np.ndarray, int]


def frozen_in(states: Sequence[State]) -> tuple[str, ...]:
    """`states` are those that different replications left. If they all lie on one stream, although
    each began on its own, the model has put them there."""
    twisters = {
        "random": [(np.array(s.python[1][:WORDS], np.uint32), s.python[1][WORDS]) for s in states],
        "numpy.random": [(np.frombuffer(s.numpy[1], np.uint32), s.numpy[2]) for s in states],
    }
    found = []
    for name, own in twisters.items():
        drawn = [twister for twister in own if not _is_just_seeded(twister)]
        if len(drawn) > 1 and all(_share_a_stream(drawn[0], other) for other in drawn[1:]):
            found.append(name)
    return tuple(found)


def _is_just_seeded(twister: Twister) -> bool:
    """Seeding by a number, or by an array, leaves its mark on the first words. A draw wipes it."""
    first, second = twister[0][:2].tolist()
    return first == 2**31 or second == (SEEDING_FACTOR * (first ^ first >> 30) + 1) % 2**32


def _share_a_stream(first: Twister, second: Twister) -> bool:
    return _leads_to(first, second) or _leads_to(second, first)


def _leads_to(earlier: Twister, later: Twister) -> bool:
    stream, (one, two) = _next_words(earlier, REACH), _next_words(later, 2)
    return bool((stream[1:][stream[:-1] == one] == two).any())


def _next_words(twister: Twister, count: int) -> np.ndarray:
    copy = np.random.MT19937(0)
    copy.state = {"bit_generator": "MT19937", "state": {"key": twister[0], "pos": twister[1]}}
    return copy.random_raw(count)
