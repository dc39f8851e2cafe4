"""Each promise at its boundary. The numbers are written out: they are the documented ones."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simconvex as sc
from convexity_detector.bayes.sequential import Step
from convexity_detector.design.scale import Scale
from convexity_detector.design.suspect import Suspect
from convexity_detector.examination.confirmation import Confirmer
from convexity_detector.examination.request import Rarity
from convexity_detector.sampling.grain import Grain
from convexity_detector.sampling.rare_events import rarity_of, replications_for
from convexity_detector.sampling.watch import Watch
from convexity_detector.verdict.rules import passes
from convexity_detector.verdict.witness import is_decisive, is_minor, is_unsettled, measure
from problems.study import Study
from problems.subject import make_subject

CHORD = Suspect(np.array([[-1.0], [1.0]]), np.array([0.5, 0.5]), np.zeros(1))
SCALE = Scale(spread=10, tolerance=0.1, accepted=0, noise=1, rounding=0, negligible=0, silent=False)


def with_gaps(gaps):
    return np.column_stack([np.zeros((len(gaps), 2)), gaps])


def confirmer_of(function, rarity=10, budget=10_000):
    subject = make_subject(function, [(-1, 1)])
    study = Study(subject.oracle(crn=False), subject.region, budget)
    return Confirmer(Watch(study), Rarity.of(budget, rarity), 0)


@pytest.mark.parametrize(
    ("step", "is_pass"),
    [
        (Step(30, 0.951, 0), True),
        (Step(30, 0.949, 0), False),
        (Step(30, 0.96, 0.009), True),
        (Step(30, 0.96, 0.011), False),
        (Step(30, 1, 0, "the weights are degenerate"), False),
    ],
)
def test_a_pass_needs_95_percent_beyond_monte_carlo_error(step, is_pass):
    assert passes([Step(10, 1, 0), step]) == is_pass


def test_the_risks_of_all_suspects_add_up_to_half_a_percent_at_most():
    confirmer, risks = confirmer_of(lambda x, rng: rng.uniform(-1, 1) - 9 * x @ x, 40), []
    for _ in range(8):
        witness = confirmer.test(CHORD, SCALE)
        errors = (witness.gap - witness.gap_interval[0]) / witness.standard_error
        risks.append(stats.t.sf(errors, witness.replications - 1))
    # The first look of each takes half of its share, and later looks the rest.
    assert 0.0025 < 2 * sum(risks) <= 0.005


def test_every_further_look_at_a_suspect_pays_for_itself():
    confirmer = confirmer_of(lambda x, rng: rng.uniform(-1, 1) - 0.15 * x @ x)
    witness = confirmer.test(CHORD, SCALE)
    looks = 1 + np.log2(witness.replications / replications_for(10))
    errors = (witness.gap - witness.gap_interval[0]) / witness.standard_error
    assert looks >= 2
    assert stats.t.sf(errors, witness.replications - 1) <= 0.0025 / 2**looks


@given(st.integers(1, 10**6), st.integers(1, 20))
def test_an_event_of_the_stated_rarity_is_missed_once_in_200_at_most(count, attempt):
    if (rarity := rarity_of(count, attempt)) > 1:
        assert stats.binom.pmf(0, count, 1 / rarity) <= 0.005 / attempt**2
    assert rarity_of(replications_for(count, attempt), attempt) == count


@pytest.mark.parametrize("sign", [1, -1])
def test_the_stated_rarity_is_backed_by_replications_that_were_run(sign):
    draws = set()

    def model(x, rng):
        draws.add(noise := rng.normal())
        return sign * x @ x + noise

    diagnosis = sc.diagnose(model, [(-1, 1)], budget=15_000)
    behind = diagnosis.witness.replications if sign < 0 else len(draws)
    assert diagnosis.rarest_event >= 150
    assert (1 - 1 / diagnosis.rarest_event) ** behind <= 0.005


@pytest.mark.parametrize(
    ("interval", "accepted", "role"),
    [
        ((1e-4, 3e-4), 0, "decisive"),
        ((-1e-5, 3e-4), 0, "unsettled"),
        ((1.21, 1.5), 1.2, "decisive"),
        ((1.19, 1.5), 1.2, "unsettled"),
        ((0.8, 1.19), 1.2, "minor"),
        ((0.8, 1.21), 1.2, None),
        ((-0.2, 0.2), 0, None),
        ((-1.1, 1.1), 0, "unsettled"),
    ],
)
def test_what_a_witness_decides(interval, accepted, role):
    witness = measure(CHORD, with_gaps([0.0, 1, 2]), 0.01, SCALE, sign=1)
    witness = replace(witness, gap=np.mean(interval), gap_interval=interval)
    scale = replace(SCALE, accepted=accepted)
    roles = {"decisive": is_decisive, "minor": is_minor, "unsettled": is_unsettled}
    assert [name for name, has in roles.items() if has(witness, scale)] == [role] * bool(role)


def test_an_event_seen_elsewhere_widens_the_interval_by_what_it_could_hide():
    gaps = 1 + np.resize([-0.1, 0.1], 100)
    plain, wary = (
        measure(CHORD, with_gaps(gaps), 0.01, SCALE, sign=1, unseen_events=(size, 0))
        for size in (0, 30)
    )
    highest_rate = 1 - 0.01 ** (1 / 100)  # Clopper and Pearson, for no event in 100.
    assert plain.gap_interval[0] - wary.gap_interval[0] == pytest.approx(30 * highest_rate, 0.03)
    assert is_decisive(plain, SCALE)
    assert not is_decisive(wary, SCALE)


@pytest.mark.parametrize("unit", [1, np.pi])
def test_an_indicator_that_has_not_flipped_yet_is_no_witness(unit):
    """So near to one end, the gap is 0.02 in every run but those in which the middle flips."""
    lopsided = Suspect(np.array([[-1.0], [1.0]]), np.array([0.98, 0.02]), np.array([-0.96]))
    scale = replace(SCALE, grain=Grain().including(np.array([0.0, unit])))

    def plane(x, rng):
        return unit * float(rng.random() > (x[0] + 1) / 2)

    confirmer = confirmer_of(plane, 4, 10**5)
    assert not any(is_decisive(confirmer.test(lopsided, scale), scale) for _ in range(10))


def test_a_gap_under_a_given_tolerance_never_fails_it():
    def model(x, rng):
        return 5 * x[0] - x[0] ** 2 + 3 * rng.normal()

    checks = (sc.diagnose(model, [(-1, 1)], s, 2000, 1.2, crn=False) for s in range(6))
    assert "not_convex" not in [diagnosis.verdict for diagnosis in checks]


@given(st.integers(2, 12), st.integers(15, 99), st.integers(0, 999))
def test_rounding_is_never_taken_for_variance(size, count, seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.random((size, size)), rng.dirichlet(np.ones(size))
    values = np.tile([*rng.random(size), 2], (count, 1))
    suspect = Suspect(points, weights, weights @ points)
    assert measure(suspect, values, 0.01, SCALE, sign=1).standard_error == 0
