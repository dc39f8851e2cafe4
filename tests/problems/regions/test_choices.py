"""A `Choice` gives the model the very values that were listed, and the user only meets those."""

import enum
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconvex as sc
from problems.regions.slices import combinations_in, slices_of
from problems.study import Study
from problems.subject import make_subject

BOX = {"rule": sc.Choice("fifo", "edd"), "size": sc.Choice(16, 0.5, 4), "n": range(1, 6)}
START = {"rule": "fifo", "size": 16, "n": 1}


class Rule(enum.Enum):
    FIFO = "first"
    EDD = "due"


def shop(rule, size, n, rng):
    assert repr(size) in ("0.5", "4", "16")
    return {"fifo": 2, "edd": 0}[rule] + abs(size - 4) / 4 + (n - 3) ** 2 + 0.1 * rng.normal()


def received(f, bounds, **settings):
    seen = []
    subject = make_subject(f(seen), bounds, **settings)
    points = subject.region.sample(200, np.random.default_rng(0))
    Study(subject.oracle(), subject.region).sample(points, range(1))
    return seen, subject, points


NUMBERS = st.integers(-(10**9), 10**9) | st.floats(-1e6, 1e6).map(lambda x: round(x, 3) + 0.0)
NAMES = st.text("ab<&, ", min_size=1) | st.none() | st.booleans() | st.sampled_from(Rule)
EVEN = st.builds(lambda a, d: [a, a + d, a + 2 * d], st.integers(-99, 99), st.integers(1, 9))
VALUES = EVEN | st.lists(NUMBERS, min_size=2, max_size=5, unique=True)
VALUES |= st.lists(NAMES | st.integers(2, 9), min_size=1, max_size=5, unique=True)


@given(VALUES, VALUES)
def test_the_model_gets_every_listed_value_and_no_other(first, second):
    bounds = {"p": sc.Choice(*first), "q": sc.Choice(*second), "r": range(2)}
    seen, subject, points = received(lambda s: lambda p, q, r: s.append((p, q)) or 0, bounds)
    for listed, got in zip((first, second), zip(*seen, strict=True), strict=True):
        assert set(map(repr, got)) == set(map(repr, listed))
    region, own = subject.region, subject.region.coordinates
    assert region.bounds[:2] == [(0, len(first) - 1), (0, len(second) - 1)]
    assert region.integer.all()
    values = own.values(points)
    assert (own.of(values) == points).all()
    assert region.in_values.contains(values).all()
    solution = subject.solution(values[0])
    assert repr((solution["p"], solution["q"])) == repr(seen[0])
    assert sc.Choice(bounds["p"].storable).numbers == bounds["p"].numbers


def test_which_choices_have_an_order_and_which_are_just_a_range():
    kinds = [sc.Choice("a", "b"), sc.Choice(2, 4, 16), sc.Choice(2, 4, 6), sc.Choice(True, False)]
    region = make_subject(lambda x: 0, [*kinds, (0, 1)]).region
    assert region.unordered.tolist() == [True, False, False, True, False]
    assert region.is_choice.tolist() == [True, True, False, True, False]
    assert combinations_in(region) == len(slices_of(region)) == 12


def test_a_vector_holds_names_only_if_it_must():
    named, *_ = received(lambda s: lambda x: s.append(x) or 0, [sc.Choice("a", None), range(3)])
    assert {repr(x.tolist()) for x in named} >= {"['a', 0]", "[None, 2]"}
    listed, *_ = received(lambda s: lambda x: s.append(x) or 0, [sc.Choice(1, 2.5), range(3)])
    assert {x.dtype for x in listed} == {np.dtype(float)}


@pytest.mark.parametrize(
    "constraint",
    [
        lambda rule, size: rule == "edd" or size < 16,
        lambda x: x[0] == "edd" or x[1] < 16,
        lambda x: x["rule"] == "edd" or x["size"] < 16,
    ],
)
def test_a_function_constraint_gets_the_values(constraint):
    model = lambda s: lambda rule, size, n: s.append((rule, size)) or 0  # noqa: E731
    seen, subject, _ = received(model, BOX, constraints=constraint)
    assert len(set(seen)) == len(slices_of(subject.region)) == 5
    assert ("fifo", 16) not in seen


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("size + n <= 5", {(0.5, 1), (0.5, 2), (0.5, 3), (0.5, 4), (4, 1)}),
        ("size = 4*n", {(4, 1), (16, 4)}),
    ],
)
def test_a_text_constraint_is_on_the_listed_numbers(text, allowed):
    model = lambda s: lambda rule, size, n: s.append((size, n)) or 0  # noqa: E731
    assert set(received(model, BOX, constraints=text)[0]) == allowed


def test_within_one_choice_a_text_constraint_is_linear_again():
    bounds = {"size": sc.Choice(1, 2, 9), "a": (0, 5), "b": (0, 5)}
    region = make_subject(lambda size, a, b: 0, bounds, constraints="size + a + b <= 6").region
    assert [part.feasible.faces[1].tolist() for part in slices_of(region)] == [[5], [4]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.Choice(), "needs values"),
        (lambda: sc.Choice([]), "needs values"),
        (lambda: sc.Choice("a", "b", "a"), "has a twice"),
        (lambda: sc.Choice(2, 2.0), "twice"),
        (lambda: sc.Choice(object(), "a"), "no name to print"),
        (lambda: sc.solve(shop, BOX, constraints="rule + n <= 2"), "rule is a choice between"),
        (lambda: sc.solve(shop, BOX | {"n": (0, 9)}, constraints="size + n = 5"), "an equality"),
        (lambda: sc.solve(shop, BOX, initial=START | {"rule": 1}), "rule = 1.*one of fifo, edd"),
        (lambda: sc.solve(shop, BOX, initial=START | {"size": 5}), "one of 0.5, 4, 16"),
        (lambda: sc.solve(shop, BOX, initial=["edd"]), "one for rule, size, n"),
        (lambda: sc.solve(shop, BOX, initial=START | {"n": 9}), r"\(fifo, 16, 9\) is outside"),
        (lambda: sc.solve(shop, BOX, on_failure="avoid"), "skip the runs"),
        (lambda: sc.solve(shop, BOX | {"rule": ["fifo", "edd"]}), "give Choice"),
        (lambda: sc.sequential_test(shop, BOX), "use diagnose"),
        (lambda: sc.diagnose("CNTNEWS-1", [sc.Choice(0.1, 0.5)]), "cannot have a Choice"),
    ],
)
def test_bad_input_is_refused_with_the_fix(call, message):
    with pytest.raises(sc.InputError, match=message):
        call()


def test_a_failure_names_the_choice():
    with pytest.raises(sc.ModelError, match=r"x = \(fifo, "):
        sc.diagnose(lambda rule, size, n: 1 / (rule == "edd"), BOX)


def test_around_holds_a_named_choice_and_keeps_its_position():
    subject = make_subject(shop, BOX, around={"rule": "edd", "size": 0.5, "n": 3})
    assert subject.region.in_values.bounds == [(1, 1), (0.5, 4), (2, 4)]
    assert subject.as_problem().lower_bounds == (1, 0.5, 2)
    assert repr(subject.settings()["bounds"]["rule"]) == "Choice('edd')"


def test_solve_takes_a_start_and_finds_the_best_plan():
    answer = sc.solve(shop, BOX, initial=START, budget=1500)
    assert answer.x.tolist() == [1, 4, 3]
    assert answer.diagnosis.details.subject.solution(answer.x) == {"rule": "edd", "size": 4, "n": 3}


def test_a_simopt_solver_keeps_to_the_listed_values():
    problem = sc.as_problem(shop, BOX, initial=START)
    assert problem.factors["initial_solution"] == (0, 16, 1)
    assert sc.solve(problem, solver="RNDSRCH", budget=1500).x.tolist() == [1, 4, 3]


def test_workers_and_pickles_keep_values_that_are_objects():
    def slow(n):
        return n

    def quick(n):
        return n / 2

    def model(rule, pace, n, rng):
        return {Rule.FIFO: 1, Rule.EDD: 0}[rule] + pace(n) ** 2 + 0.1 * rng.normal()

    bounds = {"rule": sc.Choice(Rule), "pace": sc.Choice(slow, quick), "n": (1, 3)}
    one, two = (sc.diagnose(model, bounds, budget=800, jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict() == (copy := pickle.loads(pickle.dumps(one))).to_dict()
    assert copy.details.subject.solution([1, 1, 2])["pace"](4) == 2
    assert "rule in {FIFO, EDD}, pace in {slow, quick}" in str(copy)
    assert "Rule.FIFO" in one.details.program


def test_a_program_gets_the_text_of_a_choice(tmp_path):
    (template := tmp_path / "in.txt").write_text("{rule} {size}")
    code = "import sys; print(int(open(sys.argv[1]).read() == sys.argv[2] + ' 4'))"
    program = sc.Command(f'{sys.executable} -S -c "{code}" {{input}} {{rule}}', input=template)
    subject = make_subject(program, {"rule": sc.Choice("a b", Rule.EDD), "size": BOX["size"]})
    values = Study(subject.oracle(), subject.region).sample([[0, 1], [1, 1], [1, 2]], range(1))
    assert values.tolist() == [[1, 1, 0]]
    assert program.words(rule=Rule.EDD, size=4)[-1] == "EDD"
