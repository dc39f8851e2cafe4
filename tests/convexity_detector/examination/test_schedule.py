"""A budget well above the default is spent in two laps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconvex as sc
from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.examination.confirmation import Confirmer
from convexity_detector.sampling.probe import Probe
from convexity_detector.sampling.rare_events import Shocks
from convexity_detector.verdict.witness import is_final, measure
from problems.oracles.ledger import Ledger
from problems.subject import make_subject


def test_a_plain_counterexample_needs_no_second_lap():
    default, large = (sc.diagnose("DOME-1", budget=budget) for budget in (20_000, 10**6))
    assert large.witness.gap == default.witness.gap
    assert large.simulations < 20_000


def test_the_second_lap_settles_what_the_first_could_not():
    def check(budget):
        return sc.diagnose(
            lambda x, rng: x[0] + 0.3 * rng.normal(), [(0, 1)], 0, budget, 0.03, crn=False
        )

    first = check(20_000)
    assert first.verdict == "inconclusive"
    assert check(100_000).verdict == "convex"


def test_a_noiseless_witness_is_given_the_second_lap_to_show_a_rare_event():
    diagnosis = sc.diagnose(lambda x, rng: -x @ x, [(-1, 1)], budget=40_000)
    assert diagnosis.verdict == "not_convex"
    assert 3 * diagnosis.witness.replications > 30_000


def test_a_suspect_that_is_tested_again_keeps_its_runs_and_pays_for_the_second_look():
    calls = []

    def dome(x, rng):
        calls.append(value := rng.normal() - x @ x)
        return value

    subject = make_subject(dome, [(-1, 1)])
    confirmer = Confirmer(
        Probe(Ledger(subject.oracle(crn=False), 9000), 0, subject.region, 0), 20_000
    )
    suspect = Suspect(np.array([[-1.0], [1.0]]), np.array([0.5, 0.5]), np.zeros(1))
    scale = Scale(spread=1, tolerance=0.01, noise=1.2, rounding=0, silent=False)
    first, second = (confirmer.test(suspect, scale) for _ in range(2))
    assert confirmer.tested == [second]
    assert 3 * first.replications < 3 * second.replications == len(calls)
    assert second.gap == pytest.approx(1, abs=4 * np.sqrt(1.5 / second.replications))
    widths = [np.ptp(w.gap_interval) / w.standard_error for w in (first, second)]
    assert widths[1] > widths[0]


@given(st.integers(2, 12), st.integers(15, 99), st.integers(0, 999))
def test_rounding_is_never_taken_for_variance(size, count, seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.random((size, size)), rng.dirichlet(np.ones(size))
    values = np.tile([*rng.random(size), 2], (count, 1))
    scale = Scale(spread=2, tolerance=0.02, noise=0, rounding=0, silent=True)
    suspect = Suspect(points, weights, weights @ points)
    assert not is_final(measure(suspect, values, 0.01, scale, sign=1, shocks=Shocks()), scale)
