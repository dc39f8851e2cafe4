"""Stars where a whole variable is in logarithms. Its steps are uneven, so no lattice fits them."""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from problems.study import Study
from solvers_adapter.bound.planes.forecast import FEWEST_DRAWS, SIDE_ERRORS
from solvers_adapter.bound.planes.remainder import highest_gain
from solvers_adapter.bound.planes.room import NoRoom, Room
from solvers_adapter.bound.planes.samples import Sample
from solvers_adapter.bound.planes.steps import Steps, unseen_terms
from solvers_adapter.bound.result import Bound
from solvers_adapter.bound.stars.floor import Floor
from solvers_adapter.bound.stars.grid import star

ARMS, PILOT_SHARE = (0.004, 0.012, 0.035, 0.1), 0.05
"""The choices, as shares of each range; and of the runs, to try each."""
CENTRE_SHARE = 0.35
"""Of the runs. The sides get the rest."""
SIDES_AWAY = (2.5, 7)
"""In arms."""


def bound_by_uneven_stars(study: Study, z: Floats, risk: float, tolerance: float) -> Bound | None:
    """One star at the answer, and a few on each side."""
    room, dim = Room(study.domain, z, study.rng), len(z)
    sides = [(k, way, far) for k in range(dim) for way in (-1, 1) for far in SIDES_AWAY]
    cost, runs = 2 * dim + 2, study.remaining
    if (count := int(CENTRE_SHARE * runs) // cost) < FEWEST_DRAWS:
        return None
    steps = Steps.probed(study, room, runs)

    def sample(places: Floats, rows: Floats, losses: Floats) -> Sample:
        height = float(steps.heights(losses[:, None])[0])
        return Sample.of(rows, unseen=unseen_terms(np.roll(_arms(places), dim), len(rows), height))

    def looseness(arm: float) -> float:
        places = _star(room, 0 * z, arm)
        losses, (rows,) = _rows(study, room, [places], int(PILOT_SHARE * runs) // cost, tolerance)
        own, share = sample(places, rows, losses), len(rows) / count
        errors = np.hypot(standard_error(rows) * np.sqrt(share), own.unseen.diagonal() * share)
        return float((own.mean + SIDE_ERRORS * errors)[1:].sum())

    def floors(middles: list[Floats], count: int) -> tuple[Floats, list[Floor]]:
        stars = [_star(room, middle, arm) for middle in middles]
        losses, rows = _rows(study, room, stars, count, tolerance)
        about = risk / len(stars), np.zeros(2 * dim + 1)
        return losses, [
            Floor(np.eye(dim), places[0], (sample(places, own, losses),), *about)
            for places, own in zip(stars, rows, strict=True)
        ]

    arm = min(ARMS, key=looseness)
    losses, found = floors([0 * z], count)
    if (count := study.remaining // (cost * len(sides))) >= FEWEST_DRAWS:
        outer = floors([way * far * arm * np.eye(dim)[k] for k, way, far in sides], count)[1]
        found += [replace(own, side=side[:2]) for own, side in zip(outer, sides, strict=True)]
    return Bound("neighbours", [(study.spent, highest_gain(room, np.eye(dim), found))], losses)


def _arms(places: Floats) -> Floats:
    return np.abs(places[1:] - places[0]).sum(axis=1)


def _star(room: Room, middle: Floats, arm: float) -> Floats:
    """As steps from the answer, on whole numbers, and moved in until the constraints allow it."""
    domain, dim = room.domain, room.dim
    arms = np.where(domain.integer, np.maximum((arm * domain.scale).round(), 1), arm * domain.scale)
    for inward in (0, 0.03, 0.1, 0.3, 1):
        centre = room.z + middle * domain.scale
        centre = (centre + inward * (domain.inside - centre)).clip(
            domain.lower + arms, domain.upper - arms
        )
        points = np.where(domain.integer, centre.round(), centre) + star(arms)
        for own in domain.whole_logs:
            k = own.place
            least, most = own.value_at(np.array([domain.lower[k], domain.upper[k]]))
            at, up, down = own.value_at(points[[0, 1 + k, 1 + dim + k], k])
            at = min(max(at, least + own.step), most - own.step)
            numbers = np.full(len(points), at)
            numbers[[1 + k, 1 + dim + k]] = max(up, at + own.step), min(down, at - own.step)
            points[:, k] = own.position_of(numbers)
        if all(map(domain.allows, points)):
            return (points - room.z) / domain.scale
    raise NoRoom


def _rows(
    study: Study, room: Room, stars: list[Floats], count: int, tolerance: float
) -> tuple[Floats, list[Floats]]:
    """The losses at the answer, and each star's floor in each fresh replication."""
    points = room.points(np.vstack([np.zeros(room.dim), *stars]))
    losses = study.sample(points, study.fresh(2 if study.is_exact else max(count, 2)))
    rows = []
    for places, own in zip(stars, np.split(losses[:, 1:], len(stars), axis=1), strict=True):
        slopes = (own[:, 1:] - own[:, :1] + tolerance) / _arms(places)
        ahead, behind = np.split(slopes, 2, axis=1)
        rows.append(np.column_stack([losses[:, 0] - own[:, 0] + tolerance, behind, ahead]))
    return losses[:, 0], rows
