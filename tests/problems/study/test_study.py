import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from problems.study import OutOfRuns, OutOfTime, Request, Study
from problems.study.store import Store
from problems.subject import make_subject

ROOT = Path(__file__).parents[3]


def noisy(x, rng):
    return x[0] ** 2 + rng.normal()


def study_of(model, budget=10**6, bounds=((0, 5),), time_limit=None, **about):
    subject = make_subject(model, list(bounds), **about)
    return Study(subject.oracle(), subject.region, budget, time_limit=time_limit)


def counting(model, calls):
    return lambda x, rng: calls.append(x[0]) or model(x, rng)


requests = st.tuples(
    st.lists(st.integers(0, 5), min_size=1, max_size=4), st.integers(0, 6), st.integers(1, 5)
).map(lambda r: Request(np.array(r[0], float)[:, None], range(r[1], r[1] + r[2])))


@given(st.lists(st.lists(requests, min_size=1, max_size=3), max_size=6))
def test_it_pays_once_for_each_run_and_never_overspends(batches):
    calls, paid = [], set()
    study, plain = study_of(counting(noisy, calls), 25), make_subject(noisy, [(0, 5)]).oracle()
    for batch in batches:
        wanted = paid | {(x, j) for points, numbers in batch for (x,) in points for j in numbers}
        if len(wanted) > 25:
            with pytest.raises(OutOfRuns):
                study.run(batch)
        else:
            paid = wanted
            for request, values in zip(batch, study.sample_each(batch), strict=True):
                assert (values == plain.sample(*request)).all()
        assert study.spent == len(calls) == len(paid) == len(study.runs)
    if paid:
        runs = study.runs
        assert set(zip(runs.points[runs.point, 0], runs.replication, strict=True)) == paid


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(1, 9), st.integers(0, 30)), max_size=12))
def test_fresh_replications_are_ones_that_no_part_of_the_study_has_read(steps):
    whole, read = study_of(noisy), set()
    studies = [whole]
    for kind, count, choice in steps:
        study = studies[choice % len(studies)]
        if kind == 0:
            studies.append(study.for_output(0) if count % 2 else study.share())
        elif kind == 1:
            studies.append(study.part(10**4, whole.region))
        elif kind == 2:  # A method that makes up its own numbers cannot spoil them either.
            first = study.fresh(0).start + choice
            study.sample([1.0], numbers := range(first, first + count))
            read.update(numbers)
        else:
            numbers = study.fresh(count)
            assert read.isdisjoint(numbers)
            read.update(numbers)


def test_a_part_repeats_a_new_study_and_gets_the_known_runs_free():
    calls = []
    whole = study_of(counting(noisy, calls), 12)
    first, second = whole.part(5), whole.part(8)
    values = first.sample([1.0], first.fresh(5, "confirm"))
    assert (second.sample([1.0], second.fresh(8, "confirm"))[:5] == values).all()
    assert (first.spent, second.spent, whole.spent, len(calls)) == (5, 8, 8, 8)
    assert whole.fresh(1, "confirm").start == second.fresh(1, "confirm").start


def test_lower_is_better_in_the_objective_and_limits_keep_their_sign():
    study = study_of(
        lambda x, rng: {"profit": x[0], "wait": 2 * x[0]},
        maximize=True,
        response="profit",
        limits={"wait": (1, 4)},
    )
    assert study.outputs([3.0], range(1)).tolist() == [[-3, -5, 2]]
    assert (study.sign, study.for_output(2).sign) == (-1, 1)
    assert study.for_output(2).sample([3.0], range(1)).tolist() == [2]


def test_without_randomness_repeats_are_free_but_a_search_still_ends():
    study = study_of(lambda x: x[0])
    study.test_exactness(np.array([[1.0]]))
    search, spent = study.share(50), study.spent
    with pytest.raises(OutOfRuns):  # noqa: PT012
        while True:
            assert search.sample([2.0], search.fresh(10)).tolist() == [2] * 10
    assert (search.spent, study.spent - spent, len(study.runs)) == (50, 1, 1)


def test_the_table_answers_questions_about_its_runs():
    study = study_of(noisy)
    with study.spending_on("first"):
        first = study.sample([[1], [2]], range(4))
    with study.spending_on("second"):
        second = study.share().sample([2.0], range(2, 9))
    study.run([Request(np.array([[3.0]]), range(1))], is_listed=False)
    runs, at_two = study.runs, np.r_[first[:, 1], second[2:]]
    assert runs.points.tolist() == [[1], [2]]
    assert runs.at(np.array([2.0]))[:, 0].tolist() == at_two.tolist()
    assert runs.means() == pytest.approx([first[:, 0].mean(), at_two.mean()])
    assert runs.ranges()[:, 0] == pytest.approx([np.ptp(first[:, 0]), np.ptp(at_two)])
    assert runs.purpose.tolist() == ["first"] * 8 + ["second"] * 5
    assert len(runs.where(purpose="second")) == 7
    assert study.spent_on == {"first": 8, "second": 5, "design": 1}


def test_caps_nest_and_lift():
    study = study_of(noisy, 100)
    with study.capped(10):
        with study.capped(50):
            assert study.share(70).remaining == 10
        study.sample([1.0], range(4))
        assert study.remaining == 6
    assert study.remaining == 96


def test_runs_that_were_made_before_the_deadline_are_kept(monkeypatch):
    calls = []
    monkeypatch.setattr("time.perf_counter", lambda: float(len(calls)))
    study = study_of(counting(noisy, calls), time_limit=10)
    with pytest.raises(OutOfTime), study.clock.until(0.5):
        study.sample([1.0], range(100))
    assert len(study.completed(np.ones((1, 1)), range(100))) == study.spent == len(calls) == 6
    assert study.clock.was_cut_short


def test_stored_runs_are_paid_for_when_asked_for_and_hidden_until_then():
    calls = []
    subject = make_subject(counting(noisy, calls), [(0, 5)])
    Study(before := Store(subject.oracle()), subject.region).sample([[1], [2]], range(3))
    (store := Store(subject.oracle())).add_rows(before.rows())
    study = Study(store, subject.region)
    study.sample([1.0], range(4))
    assert (study.spent, len(study.runs), len(calls)) == (4, 4, 7)


def test_stored_runs_do_not_make_the_next_chunk_too_large_to_lose():
    subject, sizes = make_subject(noisy, [(0, 5)]), []
    Study(before := Store(subject.oracle()), subject.region).sample([1.0], range(5000))
    (store := Store(subject.oracle())).add_rows(before.rows())
    store.on_simulated = lambda: sizes.append(store.simulated)
    study = Study(store, subject.region)
    study.sample([1.0], range(5000))
    study.sample([1.0], range(6000))
    assert (sizes[0], sizes[-1]) == (1, 1000)


def test_no_method_makes_an_oracle_of_its_own():
    """The import rules cannot see a call of a subject's method."""
    files = [
        p for name in ("convexity_detector", "solvers_adapter") for p in (ROOT / name).rglob("*.py")
    ]
    assert files
    assert not [p for p in files if re.search(r"\.oracle\(|\.simulate\(", p.read_text("utf-8"))]
