"""The labels are checked on the true means alone, with nothing of the product's."""

from collections import Counter

import numpy as np
import pytest

from problems.shapes.known_shapes import KNOWN_SHAPES, KnownShape, accepted_effects

each_model = pytest.mark.parametrize("known", KNOWN_SHAPES.values(), ids=list(KNOWN_SHAPES))
STARTS = 200


def on_region(known, x):
    return (x.round() if known.integer else x).clip(*known.box)


def climbed(known, points, height, rng, rounds, longest):
    """Each row takes random steps, in all variables or in one, and keeps those that raise it."""
    points, width, heights = points.copy(), np.ptp(known.box), height(points)
    drift = np.zeros_like(points)
    rows = (len(points),) + (1,) * (points.ndim - 1)
    for turn in range(rounds):
        steps = rng.uniform(-1, 1, points.shape) * width * longest * 0.02 ** rng.random(rows)
        if known.integer and longest * width < 1:
            steps = np.sign(steps)
        if turn % 2 or (known.integer and longest * width < 1):
            steps *= np.arange(points.shape[-1]) == rng.integers(points.shape[-1], size=rows)
        elif turn % 4:  # Going on as before follows a curved valley.
            steps = drift.clip(-width * longest, width * longest)
        trials = on_region(known, points + steps)
        new = height(trials)
        better = (new > heights) & known.allows(trials).reshape(len(points), -1).all(axis=1)
        drift = 0.9 * drift + 0.3 * (trials - points) * better.reshape(rows)
        points[better], heights[better] = trials[better], new[better]
    return points, heights


def largest_gap(known, rng):
    shares = np.linspace(0, 1, 25)[:, None]

    def gaps(ends):
        points = (ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1])).clip(*known.box)
        values = known.cost(points)
        above = values - values[:, :1] - shares.T * (values[:, -1:] - values[:, :1])
        if known.integer:
            above *= (np.abs(points - points.round()) < 1e-9).all(axis=-1)
        return above.max(axis=1)

    ends = known.at_random(6000, rng).reshape(3000, 2, -1)
    ends[::3, 0] = known.best
    ends[1::3, 1] = on_region(known, 0.9 * ends[1::3, 0] + 0.1 * ends[1::3, 1])
    ends = ends[known.allows(ends).all(axis=1)]
    return climbed(known, ends[np.argsort(gaps(ends))[-20:]], gaps, rng, 400, 0.5)[1].max()


def ranges(known, rng):
    """What a sample shows, and the whole. Each label must hold by the one that is harder on it."""
    points, least = known.at_random(1000, rng), known.cost(known.best)
    highest = climbed(known, points[:50], known.cost, rng, 200, 1)[1].max()
    return known.cost(points).max() - least, highest - least


def basins(known, rng):
    """The share of the descents that end at each place, largest first; and the lowest end."""
    ends, moving, counts = known.at_random(STARTS, rng), np.ones(STARTS, bool), []
    while moving.any():
        before = ends.copy()
        ends[moving] = climbed(known, ends[moving], lambda x: -known.cost(x), rng, 500, 0.01)[0]
        moving = np.abs(ends - before).max(axis=1) > 0.002 * np.ptp(known.box)
    lowest = known.cost(ends).min()
    while len(ends):
        is_near = np.abs(ends - ends[0]).max(axis=1) < 0.08 * np.ptp(known.box)
        counts.append(is_near.sum())
        ends = ends[~is_near]
    return np.sort(counts)[::-1] / STARTS, lowest


def test_there_are_enough_of_each_kind():
    counts = Counter(known.shapes[0] for known in KNOWN_SHAPES.values())
    assert min(counts.values()) >= 6
    assert counts.total() >= 32
    assert {len(known.best) for known in KNOWN_SHAPES.values()} >= {1, 2, 5, 10}
    assert sum(known.other_basins >= 0.1 for known in KNOWN_SHAPES.values()) >= 10


@each_model
def test_the_largest_gap_fits_the_label(known):
    rng = np.random.default_rng(1)
    gap, (seen, whole) = largest_gap(known, rng), ranges(known, rng)
    if known.shapes == ("convex",):
        assert gap < 1e-9 * whole
    elif known.shapes == ("nearly_convex",):
        assert 0.01 * seen < gap <= 0.03 * seen
    elif "nearly_convex" in known.shapes:
        assert 0.03 * whole < gap <= 0.15 * whole
    else:
        assert gap > (0.15 if known.shapes == ("one_valley",) else 0.03) * whole


@pytest.mark.slow
@each_model
def test_descents_find_the_stated_basins_and_nothing_below_the_optimum(known):
    rng = np.random.default_rng(2)
    least, deviation = known.cost(known.best), known.cost(known.at_random(500, rng)).std()
    shares, lowest = basins(known, rng)
    assert known.allows(known.best)
    assert (known.best == on_region(known, known.best)).all()
    assert lowest >= least - 1e-5 * deviation
    if known.shapes == ("several_valleys",):
        error = np.sqrt(known.other_basins * (1 - known.other_basins) / STARTS)
        assert 1 - shares[0] == pytest.approx(known.other_basins, abs=3 * error + 0.03)
        assert len(shares) > 1 or lowest > least + 0.1 * deviation
    elif known.shapes != ("convex",):
        assert list(shares) == [1]
        assert lowest <= least + 0.2 * deviation  # A cusp is steep to its very tip.


@each_model
def test_the_runs_average_to_the_mean(known):
    rng = np.random.default_rng(3)
    for x in (known.best, *known.at_random(1, rng)):
        runs = np.array([known.model(x, rng) for _ in range(400)])
        assert runs.mean() == pytest.approx(known.mean(x), abs=4 * runs.std() / 20 + 1e-9)


def effects_of(cost, dim, **more):
    return accepted_effects(KnownShape("", (), cost, (-1, 1), [0] * dim, "none", **more))


def test_each_effect_is_read_from_a_plain_formula():
    def cost(x):
        a, b, c, d, _, f = np.moveaxis(x, -1, 0)
        return a - np.maximum(b, 0) + c**2 - d**2 + np.sin(6 * f)

    expected = ["rises", "falls", "valley", "peak", "flat", "mixed"]
    assert effects_of(cost, 6) == [{label} for label in expected]
    assert effects_of(cost, 6, maximize=True)[:4] == [{"falls"}, {"rises"}, {"peak"}, {"valley"}]


def test_a_bottom_beyond_an_end_is_still_a_valley_but_opposite_slopes_are_mixed():
    assert effects_of(lambda x: (x[..., 0] - 1.5 * x[..., 1]) ** 2, 2)[0] == {"valley"}
    assert effects_of(lambda x: x[..., 0] * x[..., 1], 2) == [{"mixed"}] * 2


def test_a_small_departure_makes_both_labels_right():
    assert effects_of(lambda x: (x[..., 0] + 0.8) ** 2, 1) == [{"rises", "valley"}]
    assert effects_of(lambda x: x[..., 0] + 0.01 * x[..., 1], 2)[1] == {"rises", "flat"}
    on_few_lines = effects_of(lambda x: x[..., 0] * np.where(x[..., 1] > 0.9, -1, 1), 2)
    assert on_few_lines[0] == {"rises", "mixed"}


def test_what_a_constraint_forbids_has_no_effect():
    assert effects_of(lambda x: x[..., 0] ** 2, 1, most_in_all=0) == [{"falls"}]
