"""Whether a label explains the response beyond the variables.

Each function gives the chance of so large an effect from a label that has none. `points` and
`labels` number each entry's point and label.
"""

import itertools

import numpy as np
from scipy import special

from problems.arrays import Floats, Ints

MOST_LABELS = 20
"""Only the commonest are compared with the rest, so that the cost follows the number of rows."""
FEWEST_RUNS_FOR_A_MEAN = 3
MOST_ROWS_SMOOTHED = 200
LENGTHS, NOISES = (0.15, 0.5, 1.5), (1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)
"""The smooth functions that are tried: how far their bends reach in the unit box, and the variance
of the noise over that of the function."""


def joint(*codes: Ints) -> Ints:
    """A number for each combination."""
    group = np.zeros(len(codes[0]), np.int64)
    for own in codes:
        group = np.unique(group * (int(own.max()) + 1) + own, return_inverse=True)[1]
    return group


def firsts(group: Ints) -> Ints:
    return np.unique(group, return_index=True)[1]


def ranks_within(points: Ints, y: Floats) -> Floats:
    """Among the runs of the same point, from about -1/2 to 1/2."""
    ties = joint(points, np.unique(y, return_inverse=True)[1])
    tied, sizes = np.bincount(ties), np.bincount(points)
    middles = (tied.cumsum() - tied / 2)[ties] - (sizes.cumsum() - sizes)[points]
    return middles / sizes[points] - 0.5


def chance_of_shift(points: Ints, labels: Ints, ranks: Floats, streams: Ints) -> float:
    """Whether one label's runs rank higher, or lower, than the others of their points.

    It is Student's test on each stream's total, so runs that share random numbers count once."""
    sizes, least = np.bincount(points), 1.0
    common = _commonest(labels)
    for label in common[: 1 if len(common) == 2 else None]:
        has = labels == label
        scores = np.bincount(streams, (has - (np.bincount(points, has) / sizes)[points]) * ranks)
        if (count := np.count_nonzero(scores)) > 1:
            error = scores.std(ddof=1) / np.sqrt(len(scores))
            student = 2 * special.stdtr(count - 1, -abs(scores.mean()) / max(error, 1e-300))
            least = min(least, max(student, 2.0 ** (1 - count)))  # All may agree by luck.
    return least * (1 if len(common) == 2 else len(common))


def chance_of_gap(
    points: Ints,
    labels: Ints,
    y: Floats,
    spreads: tuple[Floats, Floats] | None,
    pairs: Ints | None = None,
) -> float:
    """Whether the labels' means are far apart at some point: Fisher's test, at each in turn.

    It sees a wide gap in few runs, and one whose sign changes from point to point. Runs that
    have the same number in `pairs` are compared with each other, without the noise they share."""
    step = 0.0 if spreads or not np.ptp(y) else np.diff(np.unique(y)).min()
    finest = max(step / 2, 1e-12 * np.abs(y).max())
    if pairs is not None:
        y = y - (np.bincount(pairs, y) / np.bincount(pairs))[pairs]
    deviations, counts = spreads or (np.zeros(len(y)), np.ones(len(y)))
    cell = joint(points, labels)
    runs = np.bincount(cell, counts)
    means = np.bincount(cell, counts * y) / runs
    squares = np.bincount(cell, (counts - 1) * deviations**2 + counts * (y - means[cell]) ** 2)
    full = runs >= FEWEST_RUNS_FOR_A_MEAN
    if not full.any() or not np.ptp(y):
        return 1.0
    point = joint(points[firsts(cell)][full])
    runs, means, squares = runs[full], means[full], squares[full]
    # A few runs may miss a tail, or all fall on one side of a coin. So the noise is taken to be
    # no less than any label's here, than the whole table's, or than the response's finest step.
    floor = max(squares.sum() / (runs - 1).sum(), finest**2)
    noise = np.full(point.max() + 1, floor)
    np.maximum.at(noise, point, squares / (runs - 1))
    total, kinds = np.bincount(point, runs), np.bincount(point)
    between = np.bincount(
        point, runs * (means - (np.bincount(point, runs * means) / total)[point]) ** 2
    )
    if not (mixed := kinds > 1).any():
        return 1.0
    freedom = kinds[mixed] - 1
    left = 1 if pairs is None else freedom / kinds[mixed]  # Of the noise, after pairing.
    ratios = left * (between / noise)[mixed] / freedom
    chances = special.fdtrc(freedom, left * (total - kinds)[mixed], ratios)
    # Simes's rule, which holds also when the points share their random numbers.
    return float((np.sort(chances) * len(chances) / np.arange(1, len(chances) + 1)).min())


def chance_of_jump(x: Floats, points: Ints, labels: Ints, y: Floats) -> float:
    """For runs that are not replicated: whether the labels add to a smooth function of x.

    It compares the likelihoods of Gaussian processes with and without them. The response is
    replaced by normal scores, so that a steep corner or a wild value is not taken for a jump."""
    from scipy.stats import rankdata

    cell, common = joint(points, labels), _commonest(labels)
    rows, means = firsts(cell), np.bincount(cell, y) / np.bincount(cell)
    chosen = _spread_over(labels[rows], common)
    rows, scores = rows[chosen], special.ndtri(rankdata(means[chosen]) / (len(chosen) + 1))
    if not np.ptp(scores) or not (width := np.ptp(x[rows], axis=0)).any():
        return 1.0
    units = (x[rows] - x[rows].min(axis=0))[:, width > 0] / width[width > 0]
    plane, marks = np.c_[np.ones(len(rows)), units], labels[rows, None] == common[1:]
    designs = [plane, np.c_[plane, marks]]
    if len(np.unique(points[rows])) <= len(rows) / 2:  # Curves that cross have no offset.
        designs.append(np.c_[plane, (marks[:, :, None] * plane[:, None]).reshape(len(rows), -1)])
    misfits = _least_misfits(units, scores, designs)
    sizes, least = [int(np.linalg.matrix_rank(design)) for design in designs], 1.0
    for size, misfit in zip(sizes[1:], misfits[1:], strict=True):
        added, left = size - sizes[0], len(rows) - size - 2  # A length and a noise were fitted.
        if added > 0 and left > 0:
            ratio = max(misfits[0] / misfit - 1, 0) * left / added
            least = min(least, float(special.fdtrc(added, left, ratio)))
    return least * (len(designs) - 1)


def _commonest(labels: Ints) -> Ints:
    counts = np.bincount(labels)
    return np.argsort(-counts, kind="stable")[: min(MOST_LABELS, np.count_nonzero(counts))]


def _spread_over(labels: Ints, common: Ints) -> Ints:
    """Some of the rows, with as many of a rare label as of a common one."""
    rng = np.random.default_rng(0)
    own = [rng.permutation(np.flatnonzero(labels == k))[:MOST_ROWS_SMOOTHED] for k in common]
    in_turn = (row for rows in itertools.zip_longest(*own) for row in rows if row is not None)
    return np.fromiter(itertools.islice(in_turn, MOST_ROWS_SMOOTHED), np.int64)


def _least_misfits(units: Floats, y: Floats, designs: list[Floats]) -> Floats:
    """For each design, its best likelihood, on the scale of a sum of squares."""
    distances = np.sqrt(((units[:, None] - units) ** 2).mean(axis=2))
    least = np.full(len(designs), np.inf)
    for length in LENGTHS:
        reach = np.sqrt(3) * distances / length
        variances, axes = np.linalg.eigh((1 + reach) * np.exp(-reach))  # Matérn's 3/2.
        for k, design in enumerate(designs):
            turned = axes.T @ np.c_[design, y]
            for noise in NOISES:
                white = turned / np.sqrt(variances + noise)[:, None]
                fitted = white[:, :-1] @ np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
                squares = max(((white[:, -1] - fitted) ** 2).sum(), 1e-12)
                least[k] = min(least[k], squares * np.exp(np.log(variances + noise).mean()))
    return least
