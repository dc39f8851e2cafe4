"""Treats the points where a model fails as infeasible.

No method ever sees a failure. The stage that meets one is dropped, the region is fenced off from
it, and the stage begins again. So every claim is an ordinary one, about the region that is left.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from problems.errors import ModelError
from problems.regions.fence import anchored, behind, needed
from problems.study import OutOfRuns, Study
from problems.study.failures import Failure, PointsFailed
from problems.subject import Subject
from solvers_adapter.avoiding.boundary import HALVINGS, Boundary

T = TypeVar("T")
MOST_RESTARTS, MOST_RETREAT = 14, 0.5
"""Each restart of a stage draws the faces in twice as far, since they have proved too hopeful."""
SHARE, FEWEST_RUNS = 0.15, 24
"""Of the runs that are left, the most that a stage's first failure spends on the boundary."""
SURVEY, SURVEY_PER_VARIABLE, SURVEY_GROWTH = 12, 3, (1, 3, 9)
"""Random points, which find where a replication finishes; more, for as long as none does."""
MOST_LONE_FAILURES = 2
MUCH, POINTS_TO_MEASURE, POINTS_TO_TRY = 0.25, 200, 6
"""Of the region; the points that measure the part cut off; and those of them that are run."""
SKIP_THEM = "If runs fail by chance, and not because of the point, say --on-failure skip"


class Avoider:
    def __init__(self, study: Study, subject: Subject) -> None:
        self.subject = self._given = subject
        """With the region as it is now."""
        self._study = study
        self._boundaries: list[Boundary] = []
        self._retreat, self._wastes_room = 0.0, False

    def run(self, stage: Callable[[Subject], T]) -> T:
        """What the stage gives, in the first region where none of its runs fails."""
        for restarts in range(MOST_RESTARTS):
            if self._boundaries:
                self._retreat = min(0.5**HALVINGS * 2 ** max(0, restarts - 1), MOST_RETREAT)
                self._move_fence()
            try:
                return stage(self.subject)
            except PointsFailed as error:
                self._learn(failures := error.failures, SHARE / (1 + restarts) ** 2)
        raise _given_up(failures[0], f"Runs still failed after {MOST_RESTARTS} retreats")

    def _move_fence(self) -> None:
        study, given, latest = self._study, self._given.region, self._boundaries[-1]
        inside = given.to_unit(latest.inside)
        faces = [f.moved_towards(inside, self._retreat) for b in self._boundaries for f in b.faces]
        loses = self._wastes_room or any(
            boundary.loses_good_points for boundary in self._boundaries
        )
        region = behind(given, needed(faces), loses_good_points=loses)
        region = anchored(region, np.vstack([latest.inside, latest.good]))
        # A solver may leave a region that was only inferred, but now it must not.
        region = replace(region, source="local") if region.source == "inferred" else region
        start = self._given.start
        start = None if start is None else region.nearest(start)
        self.subject = replace(self._given, region=region, start=start)
        study.confine(region)

    def _learn(self, failures: list[Failure], share: float) -> None:
        study, region, first = self._study, self._given.region, failures[0]
        if study.remaining < 2 * FEWEST_RUNS:
            raise ModelError(
                f"{first.message}. Too few runs were left to avoid that point; raise the budget"
            )
        ends_by = study.clock.elapsed / (study.clock.limit or np.inf) + share
        own = [failure for failure in failures if failure.replication == first.replication]
        failed = region.coordinates.of(np.array([failure.point for failure in own]))
        failed = np.array([region.nearest(x) for x in failed])  # A solver may have left it.
        with study.spending_on("avoid"), study.capped(max(share * study.affordable, FEWEST_RUNS)):
            if boundary := self._boundary_through(failed[:1]) or self._new_boundary(first):
                with study.stage("avoid", ends_by):
                    boundary.trace(failed)
                    self._wastes_room = self._cuts_off_much_that_works(first.replication + 1)
        if sum(boundary.lone_failures for boundary in self._boundaries) > MOST_LONE_FAILURES:
            raise _given_up(first, "Runs fail at lone points, amid others where they finish")

    def _cuts_off_much_that_works(self, replication: int) -> bool:
        """As when a rare replication fails over a wide part, where the others finish."""
        region, rng = self._given.region, np.random.default_rng([self._study.seed, 6])
        faces = [face for boundary in self._boundaries for face in boundary.faces]
        is_cut_off = ~behind(region, faces).contains(
            points := region.sample(POINTS_TO_MEASURE, rng)
        )
        if is_cut_off.mean() <= MUCH:
            return False
        finishes = ~np.isnan(self._study.trial(points[is_cut_off][:POINTS_TO_TRY], replication))
        return bool(is_cut_off.mean() * finishes.mean() > MUCH)

    def _boundary_through(self, failed: np.ndarray) -> Boundary | None:
        """The latest, if its replication fails there too."""
        is_known = self._boundaries and self._boundaries[-1].fails_at(failed).all()
        return self._boundaries[-1] if is_known else None

    def _new_boundary(self, failure: Failure) -> Boundary | None:
        """None if the failures came from a folder, and are now to be run again."""
        study, now = self._study, self.subject.region
        boundary = Boundary(study, self._given.region, failure.replication)
        rng = np.random.default_rng([study.seed, 5])
        best = [now.nearest(x) for _, x in study.path[-1:]]
        with contextlib.suppress(OutOfRuns):
            for growth in SURVEY_GROWTH:
                count = growth * (SURVEY * (not self._boundaries) + SURVEY_PER_VARIABLE * now.dim)
                points = np.vstack([*best, now.centre, now.sample(count, rng)])
                if not boundary.fails_at(points[: max(1, study.affordable // 2)]).all():
                    self._boundaries.append(boundary)
                    return boundary
        if study.supply.forget_stored_failures():
            return None
        raise _given_up(failure, "That replication failed at every point that was tried")


def _given_up(failure: Failure, why: str) -> ModelError:
    return failure.as_error(f"{why}. {SKIP_THEM} (on_failure='skip')")
