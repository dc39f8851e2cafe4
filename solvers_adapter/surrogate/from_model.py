"""Spends what is left of a diagnosis's budget on a surrogate."""

import contextlib
import itertools
from dataclasses import replace

import numpy as np

from convexity_detector.sampling.probe import Probe
from convexity_detector.sampling.rare_events import is_silent
from convexity_detector.search.descent import descend
from problems.arrays import Floats
from problems.oracles.ledger import OutOfTime
from problems.regions.region import Region
from problems.subject import Subject
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.sample import Sample
from solvers_adapter.surrogate.surface import Accuracy, Observed, Surrogate
from solvers_adapter.surrogate.validation import fit_with_best_penalty

MOST_SHARE = 0.45
"""Of the budget."""
RUNS, RUNS_PER_VARIABLE, RUNS_WITHOUT_NOISE = 5000, 650, 900
"""The most, unless the verdict was dear too. The best point takes more in many variables."""
RUNS_TO_FIT = 3500
DESCENT_SHARE, CONTROL_SHARE = 0.3, 0.08
WANTED_REPLICATIONS = 20
FEWEST_NEW_POINTS = 30
LOCAL_RADII = (0.2, 0.1, 0.05, 0.02)


def fit_surrogate(
    probe: Probe, subject: Subject, design: Floats, replications: int, best: Floats
) -> Surrogate:
    """Fit to the `design`, already replicated so often, and to new runs.

    New points fill the region, and crowd round the best point so that the optimum is sharp.
    """
    subject, runs = replace(subject, model=None), _runs(probe)
    with probe.ledger.spending_on("surrogate"):
        values = probe.sample(design, range(replications))
        if runs >= 3 * FEWEST_NEW_POINTS:
            with contextlib.suppress(OutOfTime):
                return _fit_with_new_points(probe, subject, design, values, best, runs)
        return _surrogate(probe, subject, design, values.mean(axis=0), None, replications)


def _runs(probe: Probe) -> int:
    ledger = probe.ledger
    most = max(RUNS, RUNS_PER_VARIABLE * probe.region.dim, ledger.spent // 2)
    wanted = RUNS_WITHOUT_NOISE if probe.is_exact else most
    return min(wanted, ledger.remaining, int(MOST_SHARE * ledger.budget))


def _fit_with_new_points(
    probe: Probe, subject: Subject, design: Floats, design_values: Floats, best: Floats, runs: int
) -> Surrogate:
    region, rng, limit = probe.region, probe.generator("surrogate"), probe.ledger.spent + runs
    best = _lowest(probe, best, runs, rng)
    extra = int(CONTROL_SHARE * runs)
    available = limit - probe.ledger.spent - extra
    noiseless = is_silent(design_values) and len(probe.ledger.outputs) == 1
    affordable = available // (1 if noiseless else WANTED_REPLICATIONS)
    count = int(np.clip(affordable, FEWEST_NEW_POINTS, min(100 * region.dim, 300)))
    fitted, held_out = _new_points(region, best, count, rng)
    points = np.vstack([best, fitted, design, held_out])
    # All points share their replications, so that under CRN they lie on one smooth function.
    new = len(points) - len(design)
    depth = min(available // new, (available + design_values.size) // len(points))
    depth = 1 if noiseless else depth
    values = probe.sample(points, range(depth))
    means, weights = values.mean(axis=0), np.ones(len(points))
    size = len(points) - len(held_out)
    if not _shares_noise(design_values):
        # Then nothing is lost by giving the design the weight of all its replications.
        on_design = slice(size - len(design), size)
        if len(design_values) > depth:
            means[on_design], weights[on_design] = (
                design_values.mean(axis=0),
                len(design_values) / depth,
            )
    elif depth >= 5:
        means = _controlled(values, probe.sample(best[None], range(depth + extra)).mean())

    surrogate = _surrogate(probe, subject, points[:size], means[:size], weights[:size], depth)
    if len(held_out) >= 5 and means[size:].var() > 0:
        simulated, predicted = probe.sign * means[size:], surrogate.predict(held_out)
        observed = Observed(surrogate.observed.means, simulated, predicted)
        squared_error = ((predicted - simulated) ** 2).mean()
        variance = max(means[size:].var(), means[1 : 1 + count // 2].var())
        noise = (values if depth > 1 else design_values).var(axis=0, ddof=1)
        accuracy = Accuracy(
            len(held_out),
            float(np.sqrt(squared_error)),
            float(1 - squared_error / variance),
            float(np.sqrt(np.median(noise) / depth)),
        )
        return replace(surrogate, observed=observed, accuracy=accuracy)
    return surrogate


def _lowest(probe: Probe, best: Floats, runs: int, rng: np.random.Generator) -> Floats:
    """A check that stopped early has not gone far downhill, so begin with long strides."""
    wanted = min(runs - RUNS_TO_FIT, RUNS_PER_VARIABLE * probe.region.dim // 2)
    descent = max(int(DESCENT_SHARE * runs), wanted)
    for radius, share in ((0.25, 0.4), (0.08, 0.6)):
        best = descend(probe, best[None], radius, int(share * descent), "surrogate", rng)
    return best


def _surrogate(
    probe: Probe,
    subject: Subject,
    points: Floats,
    means: Floats,
    weights: Floats | None,
    replications: int,
) -> Surrogate:
    sample = Sample.merged(points, means, weights)
    planes, penalty = fit_with_best_penalty(sample)
    constraints: tuple[Planes, ...] = ()
    if len(probe.ledger.outputs) > 1:  # They came with the same runs, so their fits cost none.
        sides = probe.ledger.sample_outputs(points, range(replications)).mean(axis=0).T[1:]
        constraints = tuple(fit_with_best_penalty(Sample.merged(points, side))[0] for side in sides)
    observed = Observed(probe.sign * sample.y)
    return Surrogate(planes, subject, observed, penalty=penalty, constraints=constraints)


def _new_points(
    region: Region, best: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Fewer than `count` points in all: half fill the region, some are near `best`, and a fifth
    are random ones to hold out."""
    from scipy.stats import qmc  # Slow to import.

    filling, dim = count // 2, region.dim
    units = qmc.LatinHypercube(dim, seed=rng).random(filling)
    if 2**dim <= filling // 4:  # With the corners, nothing in the region is extrapolated.
        units[: 2**dim] = list(itertools.product((0, 1), repeat=dim))
    radii = np.resize(LOCAL_RADII, (count - filling - count // 5 - 1, 1))
    nearby = region.to_unit(best) + radii * rng.uniform(-1, 1, (len(radii), dim))
    fitted = np.vstack([region.admit(units, rng), region.pull(best, nearby)])
    held_out = region.sample(count // 5, rng)
    # On a small lattice every point may be taken; such points would flatter the fit.
    taken = (held_out[:, None] == np.vstack([best, fitted])).all(axis=2).any(axis=1)
    return fitted, held_out[~taken]


def _shares_noise(values: Floats) -> bool:
    """Independent noise would average down by the number of points; this falls far short."""
    return bool(values.mean(axis=1).var() > 2 * values.var(axis=0).mean() / values.shape[1])


def _controlled(values: Floats, precise_mean: float) -> Floats:
    """Means with the first point as a control variate: noise that all share shifts the level."""
    control = values[:, 0] - values[:, 0].mean()
    if not control.any():
        return values.mean(axis=0)
    tilt = control * (precise_mean - values[:, 0].mean()) / (control @ control)
    # Weights that stay positive keep an average of convex sample paths convex.
    tilt /= max(1.0, -tilt.min() * len(values))
    return (1 / len(values) + tilt) @ values
