"""The search under limits: steps on models of every output, and proofs between them."""

from dataclasses import replace
from statistics import median

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from solvers_adapter.models.box import Box
from solvers_adapter.models.ellipsoid import Ellipsoid
from solvers_adapter.models.quadratic import Quadratic, Terms
from solvers_adapter.models.scatter import Scatter
from solvers_adapter.solvers.trust_region.limits.models import Models
from solvers_adapter.solvers.trust_region.limits.proof import FEWEST_REPLICATIONS, Attempt, Prover
from solvers_adapter.solvers.trust_region.trial import Trial

# Shares of the budget. An early proof leaves something to show for the first runs.
START, FIRST_SEARCH, FIRST_PROOF, SECOND_SEARCH = 0.01, 0.17, 0.04, 0.3
LAST_PROOFS = (0.08, 0.2, 0.2)
PROOF_IF_SLACK = 0.1
"""If no limit binds, the search keeps the rest."""
SAFE, BOLD = (0.85, 0.93, 0.998), 0.55
"""The chance of passing that is aimed at: ever safer until one has passed, and then bold."""
FIRST_BLOCK, LEAST_SHARE = 0.004, 1 / 9
"""One iteration's runs: this share of the budget, or of the runs so far."""
SHRINK, GROW = 0.75, 1.3
SIGNAL = 5.0
"""How far a binding limit should change across the region, in standard errors of its model."""


class LimitedSearch:
    def __init__(self, box: Box) -> None:
        self.box, self.study, dim = box, box.study, len(box.centre)
        box.recommends = False
        self.total, outputs = self.study.remaining, 1 + self.study.limits
        self.shape = Ellipsoid(box, int(np.clip(self.total // 80, 1, dim)))
        self.prover = Prover(self.study)
        self._own, self._fits = (
            self.study.within(),
            [Quadratic(self.shape, k) for k in range(outputs)],
        )
        self._heading: Floats = np.zeros(dim)
        self._latest: tuple[Models, Attempt] | None = None
        self._centres, self._binds = list[Attempt](), True

    def run(self) -> bool:
        """Whether the point at which it ends was shown to meet the limits."""
        box, start = self.box, self.box.centre
        self._search(FIRST_SEARCH)
        count = self._runs(START)
        at_start = self.prover.attempt(start, count, None) if count else None
        self._prove((FIRST_PROOF,))
        self._search(SECOND_SEARCH)
        if not self._binds:
            self._search(self.study.remaining / self.total - PROOF_IF_SLACK)
        left = self.study.remaining / self.total / sum(LAST_PROOFS)
        self._prove(tuple(left * share for share in LAST_PROOFS))
        if self.prover.best is not None:
            box.centre = self.prover.best.point
        elif self._latest and at_start and _is_broken(at_start):  # The nearest miss says more.
            self.study.recommend(box.centre)
        else:
            box.centre = start
        return self.prover.best is not None

    def _runs(self, share: float) -> int:
        runs = min(max(int(share * self.total), FEWEST_REPLICATIONS), self.study.remaining)
        return runs if runs >= FEWEST_REPLICATIONS else 0

    def _prove(self, shares: tuple[float, ...]) -> None:
        if self._latest is None:
            return
        models, known = self._latest[0], [self._latest[1]]
        has_fallback, chances = False, iter(SAFE)
        for share in shares:
            if count := self._runs(share):
                z = self.prover.aim(models, known, count, BOLD if has_fallback else next(chances))
                if not has_fallback and any((z == old.point).all() for old in known[1:]):
                    z = self._safest(known[1:])  # The models cannot mend it.
                known.append(self.prover.attempt(z, count, models))
                has_fallback |= self.prover.has_passed

    def _safest(self, failed: list[Attempt]) -> Floats:
        """The best centre so far that looked clearly feasible, and has not failed a proof."""
        untried = [a for a in self._centres if all((a.point != old.point).any() for old in failed)]
        looked_safe = [a for a in untried if (self.prover.upper_bounds(a) <= 0).all()]
        return min(looked_safe, key=lambda a: a.means[0], default=failed[-1]).point

    def _search(self, share: float) -> None:
        study, points = self.study, 2 * self.shape.lines + 2
        with study.capped(share * self.total):
            while True:
                runs = max(FIRST_BLOCK * self.total, LEAST_SHARE * study.spent)
                wanted, affordable = max(2, int(runs / points)), study.remaining // points
                if affordable < max(
                    2, wanted / 2
                ):  # So thin a block could only undo what is known.
                    return
                self._iterate(affordable if affordable < 1.5 * wanted else wanted)

    def _iterate(self, count: int) -> None:
        box = self.box
        trial = Trial(self._own, count, box.centre, self.shape.stencil())
        blocks = [trial.scatter(k) for k in range(len(self._fits))]
        self.prover.note(np.array([block.losses for block in blocks[1:]]))
        fits = [model.fit(self._own.runs).terms for model in self._fits]
        here = Attempt(box.centre, trial.outputs(box.centre))
        models = Models(replace(box), fits[0], fits[1:])
        self._latest = models, here
        self._centres.append(here)
        levels, is_flat = here.means[1:], np.array([not fit.slope.any() for fit in fits[1:]])
        if (is_flat & (levels > 0)).any():  # As a probability is, far outside its limit.
            self._escape(trial)
            return
        z = models.best(levels, 1.0)
        reaches = np.array([np.abs(block.mean_rises).max() for block in blocks[1:]])
        binding = levels + models.sides(z) > -0.2 * reaches
        self._binds = bool(binding.any())
        if self._is_as_promised(trial, models, z):
            watched = 1 + np.flatnonzero(binding) if self._binds else [0]
            self._resize(
                box.steps(z), median([_signal(trial.scatter(k), fits[k]) for k in watched])
            )
            box.move(z)
        else:
            box.move(box.point(box.steps(z) / 3))
            box.scale(SHRINK)

    def _escape(self, trial: Trial) -> None:
        """No slope leads back to the limits, so it looks further, and at random solutions."""
        study = self.study
        count = min(len(trial.scatter().points), study.remaining // trial.replications)
        points = [
            *trial.scatter().points,
            *filter(study.domain.allows, study.random_points(count)[:, study.domain.free]),
        ]
        self.box.move(min(points, key=lambda z: trial.outputs(z)[:, 1:].mean(axis=0).max()))
        self.box.scale(2.0 if (self.box.centre == trial.centre).all() else 1.0)

    def _is_as_promised(self, trial: Trial, models: Models, z: Floats) -> bool:
        """Unless the loss, or a limit that is broken there, is clearly above its model."""
        outputs = trial.outputs(z)
        rises = outputs - trial.outputs(self.box.centre)
        promised = np.r_[models.loss(self.box.steps(z)), models.sides(z)]
        usual = np.array(
            [np.abs(trial.scatter(k).mean_rises[:-1]).mean() for k in range(len(promised))]
        )
        doubt = 3 * standard_error(rises) + np.abs(promised) / 2 + usual
        counts = np.r_[True, outputs[:, 1:].mean(axis=0) > doubt[1:]]
        return not (counts & (rises.mean(axis=0) > promised + doubt)).any()

    def _resize(self, step: Floats, signal: float) -> None:
        """A variable's radius grows while it keeps its direction (Kesten, 1958), and otherwise
        shrinks, but only as far as leaves the slopes visible."""
        onward = (np.abs(step) > 0.7) & (step * self._heading > 0)
        self.box.scale(np.where(onward, GROW, SHRINK if signal > SIGNAL else 1.0))
        self._heading = step


def _signal(block: Scatter, fit: Terms) -> float:
    """Without noise to see, a block says nothing of it."""
    error = np.sqrt(2 * block.noise / fit.replications)
    change = np.sqrt(np.mean(block.mean_rises[1:] ** 2))
    return float(change / error) if error else np.inf if change else 0.0


def _is_broken(attempt: Attempt) -> bool:
    return bool((attempt.means > 2 * standard_error(attempt.outputs))[1:].any())
