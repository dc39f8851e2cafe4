"""The bound by planes, step by step: the pilot, the centre, the sides, and a better answer."""

import contextlib
from dataclasses import replace

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Floats
from problems.statistics import standard_error
from problems.study import OutOfRuns, OutOfTime, Study
from solvers_adapter.bound.planes.better import IMPROVING_SHARE, Better, improved
from solvers_adapter.bound.planes.centre import Centre
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.forecast import FEWEST_DRAWS
from solvers_adapter.bound.planes.pilot import Frame, find_frame, least_runs
from solvers_adapter.bound.planes.remainder import highest_gain
from solvers_adapter.bound.planes.room import NoRoom, Room
from solvers_adapter.bound.planes.samples import Plane
from solvers_adapter.bound.planes.sides import draw_sides
from solvers_adapter.bound.result import CONTRADICTION_RISK, FASTEST_FALL, USUAL_FALL, Bound

MOST_EXACT_DRAWS = 1000
"""Without noise, more would buy next to nothing."""
STAGES_SHOWN = (3, 5, 8)
"""The rounds after which the history has an entry."""
PRICE_PARTS, PRICE_DOUBT = 6, 0.15
"""A price is given if so many parts of the draws put its standard error under this share of it."""
CLEARLY_SLACK = 0.25
"""In deviations of a replication. A tested answer is often a little inside a limit that binds."""


def bound_by_planes(
    study: Study,
    z: Floats,
    risk: float,
    *,
    has_gradients: bool,
    search_runs: int | None,
    tolerance: float = 0.0,
) -> Bound | None:
    """None if the runs are too few. The centre and the sides each take the `risk`."""
    room = Room(study.domain, z, study.rng)
    drawer, runs = Drawer(study, room, has_gradients, tolerance), study.remaining
    if study.is_exact:
        runs = min(runs, MOST_EXACT_DRAWS * drawer.cost(1))
    if runs < least_runs(drawer):
        return None
    kept = 0 if search_runs is None else int(IMPROVING_SHARE * runs)
    ends_at = study.spent + runs - kept
    frame = find_frame(drawer, runs - kept)
    for_sides = frame.sides * drawer.cost(2 * room.dim + 1)
    left = min(ends_at - study.spent, study.remaining) - for_sides
    centre, before = Centre(drawer, frame, max(left // drawer.cost(1), FEWEST_DRAWS)), study.spent
    sides, better = list[Plane](), None
    with contextlib.suppress(OutOfRuns, OutOfTime, NoRoom):  # What was drawn by then still holds.
        centre.run()
        count = min(frame.sides, study.remaining // drawer.cost(2 * room.dim + 1))
        sides = draw_sides(drawer, centre, frame, count, risk) if count >= FEWEST_DRAWS else []
        if search_runs is not None:
            better = improved(drawer, centre, search_runs, kept)
    if centre.drawn < FEWEST_DRAWS:
        return None
    planes = [centre.plane(risk), *sides]
    gain = highest_gain(room, frame.axes, [_from(better, plane) for plane in planes])
    history = [
        (
            before + int(centre.counts[:rounds].sum()) * drawer.cost(1),
            max(gain, highest_gain(room, frame.axes, [centre.plane(risk, rounds)])),
        )
        for rounds in STAGES_SHOWN
        if rounds < len(centre.rounds)
    ]
    return Bound(
        "gradients" if has_gradients else "planes",
        [*history, (study.spent, gain)],
        centre.at_answer[:, 0],
        _contradiction(drawer, frame, centre, planes),
        fall=FASTEST_FALL if sides and not frame.side_size else USUAL_FALL,
        prices=_prices(room, centre),
        better=None if better is None else better.point,
    )


def _from(better: Better | None, plane: Plane) -> Plane:
    return plane if better is None else replace(plane, samples=(*plane.samples, better.loss))


def _prices(room: Room, centre: Centre) -> list[float | None]:
    latest = centre.rounds[-1].weights[1:]
    prices = centre.outlook().prices(room, latest)
    parts = (slice(k, None, PRICE_PARTS) for k in range(PRICE_PARTS))
    errors = standard_error(np.array([centre.outlook(own).prices(room, latest) for own in parts]))
    excess = centre.at_answer[:, 1:]
    is_slack = excess.mean(axis=0) < -CLEARLY_SLACK * excess.std(axis=0)
    is_known = (errors <= PRICE_DOUBT * prices) & ((prices > 0) | is_slack)
    return [
        price if known else None for price, known in zip(prices.tolist(), is_known, strict=True)
    ]


def _contradiction(
    drawer: Drawer, frame: Frame, centre: Centre, planes: list[Plane]
) -> Suspect | None:
    """A chord of the pilot: one that surely bent amiss, or the likeliest if a plane surely passes
    above the answer itself."""
    room = drawer.room
    for look in frame.looks:
        if look.bends_amiss(CONTRADICTION_RISK / len(frame.looks), drawer.tolerance):
            return look.suspect(room)
    nowhere, risk = np.zeros((2, room.dim)), CONTRADICTION_RISK / len(planes)
    least = min(replace(own, risk=risk).raised(frame.axes, nowhere)[0, 0] for own in planes)
    is_above = least < -MODEL_PRECISION * np.abs(centre.at_answer).max()
    # Under limits the answer might break one instead.
    return frame.looks[-1].suspect(room) if is_above and not len(frame.prices) else None
