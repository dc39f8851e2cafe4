"""A function is taken as it is."""

import collections
import dataclasses
import functools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconvex as sc
from problems.subject import make_subject

NAMED = {"staff": (1, 8), "price": (0.0, 5.0)}


def run_once(function, bounds=((0, 9), (0, 9)), **options):
    return make_subject(function, bounds, **options).oracle().sample_outputs([2, 3], range(1))[0, 0]


def kind(source):
    return {np.random.Generator: 1.0, int: 2.0}.get(type(source), 0.0)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda x: x[1], 3),
        (lambda x, rng: kind(rng), 1),
        (lambda x, source: kind(source), 1),
        (lambda x, r=None: kind(r), 1),
        (lambda *arguments: kind(arguments[1]), 1),
        (lambda x, *, rng: kind(rng), 1),
        (lambda x, scale=1.0, rng=None: kind(rng), 1),
        (lambda x, seed: kind(seed), 2),
        (lambda x, seed=42: kind(seed) * (seed != 42), 2),
        (lambda x, *, random_seed=None: kind(random_seed), 2),
        (lambda x, seed: 0 * seed.normal() + kind(seed), 1),
        (lambda x, rng, seed=42: seed, 42),
        (lambda x, with_rebate=False: with_rebate is False, 1),
        (lambda x, options=None: options is None, 1),
        (functools.partial(lambda x, seed: seed, seed=7), 7),
        (lambda staff, price, seed=1: 10 * staff + price, 23),
    ],
)
def test_each_signature_gets_what_it_asks_for(function, expected):
    assert run_once(function) == expected


def test_named_variables_come_by_name_and_whole_ones_as_ints():
    def model(price, staff, horizon=7, seed=1):
        return len(range(staff)) + 10 * price + 100 * horizon

    def annotated(staff: int, price: float):
        return len(range(staff)) + 10 * price

    assert run_once(model, NAMED, integer=["staff"]) == 732
    assert run_once(annotated, NAMED) == 32
    assert run_once(lambda x, rng: x[0] + 10 * x[1], NAMED) == 32
    assert run_once(lambda **values: values["price"], NAMED) == 3


@pytest.mark.parametrize(
    "make",
    [
        dict,
        collections.namedtuple("Kpis", "wait cost"),
        dataclasses.make_dataclass("Kpis", ["wait", "cost"]),
    ],
)
def test_outputs_are_picked_by_name(make):
    def model(x):
        return make(wait=x[0], cost=x[1])

    assert run_once(model, response="cost", limits={"wait": (0.5, 6)}).tolist() == [3, -1.5, -4]
    assert run_once(model, limits={"wait": 6}).tolist() == [3, -4]


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (lambda x: {"cost": 1, "wait": 2}, {}, "outputs cost, wait; say which"),
        (lambda x: {"cost": 1}, {"response": "kost"}, "did you mean cost"),
        (lambda x: {"cost": None}, {}, "returned None for cost"),
        (lambda x: 1.0, {"limits": {"wait": 2}}, "have it return a dict"),
        (lambda x: 1.0, {"limits": {"wait": "2"}}, "must be a number"),
        (lambda staff, prize: 0, {"bounds": NAMED}, "did you mean prize"),
        (lambda staff, price, days: 0, {"bounds": NAMED}, "argument: 'days'"),
        (lambda rate=1, size=3: 0, {"bounds": NAMED}, "unknown parameter 'staff'"),
        (lambda staff, price: 0, {"bounds": NAMED, "integer": "stuff"}, "did you mean staff"),
        (lambda staff, price: staff + price, {}, "name the bounds"),
        (lambda staff, price: range(staff), {"bounds": NAMED}, "--integer NAME"),
        (lambda x, rng: range(x[0]), {"integer": True}, r"write int\(x\[0\]\)"),
        (lambda x, rng: random.seed(rng.integers(9)), {}, r"int\(rng.integers"),
        (lambda: 0, {}, "cannot be called"),
    ],
)
def test_a_wrong_signature_or_type_is_explained_as_that(function, options, words):
    with pytest.raises((sc.InputError, sc.ModelError), match=words) as caught:
        run_once(function, **options)
    assert "bounds clear" not in str(caught.value)


@given(st.integers(0, 2**40), st.integers(0, 10**9))
def test_an_rng_has_the_documented_stream_and_a_seed_fits_any_language(seed, replication):
    def value(function):
        oracle = make_subject(function, [(0, 1)]).oracle(seed)
        return oracle.sample([[0], [1]], range(replication, replication + 1))[0]

    def documented():
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replication, 0)))

    assert (value(lambda x, rng: rng.random()) == documented().random()).all()
    assert (
        value(lambda x, rng: rng.spawn(1)[0].random()) == documented().spawn(1)[0].random()
    ).all()
    first, second = value(lambda x, seed: seed)
    assert 0 < first == second < 2**31


def staffing(staff, price, seed=1):
    noise = np.random.default_rng(seed).normal()
    return {"cost": (staff - 6) ** 2 + (price - 2) ** 2 + noise, "wait": 0.5 * staff + noise / 9}


def test_names_reach_every_view_and_the_snippet_runs(tmp_path):
    options = {"integer": "staff", "response": "cost", "limits": {"wait": 2.2}}
    diagnosis = sc.diagnose(staffing, NAMED, budget=4000, out=tmp_path, **options)
    assert (diagnosis.verdict, diagnosis.to_dict()["variables"]) == ("convex", ["staff", "price"])
    assert "staff in {1..8}, price in [0, 5]" in str(diagnosis)
    assert "wait &lt;= 2.2" in (tmp_path / "report.html").read_text()
    assert str(sc.load(tmp_path)) == str(diagnosis)
    scope = {"staffing": staffing}
    exec(diagnosis.snippet.replace("sc.solve(", "sc.solve(budget=600, problem="), scope)
    assert scope["result"].x == pytest.approx([4, 2], abs=0.3)  # The limit holds staff under 4.4.
    with pytest.raises(sc.InputError, match="with limits"):
        sc.diagnose(staffing, NAMED, out=tmp_path, resume=True, **options | {"limits": {"wait": 3}})


def helper(staff, price, days=1):
    return len(range(staff)) + 10 * price


def annotated(settings: dict[str, float], rng):
    return sum(weight * settings[name] for name, weight in zip(NAMED, (kind(rng), 10), strict=True))


class Simulator:
    def __call__(self, config, seed=None):
        return config.get("staff", 0) + 5 * kind(seed) * config.get("price", 0)


def makes_its_own_dict(x):
    x = dict(zip(NAMED, x, strict=True))
    return x["staff"] + 10 * x["price"]


@pytest.mark.parametrize(
    "function",
    [
        lambda settings: len(range(settings["staff"])) + 10 * settings["price"],
        lambda settings=None: helper(**settings),
        lambda settings, rng: helper(**{"days": 7, **settings}),
        lambda settings: 32 if "staff" in settings else 0,
        functools.partial(lambda settings, days: helper(days=days, **settings), days=3),
        lambda rng, **values: kind(rng) * helper(**values),
        annotated,
        Simulator(),
        makes_its_own_dict,
        lambda x: {"staff": x[0] + 10 * x[1]}["staff"],
    ],
)
def test_a_model_may_take_one_dict_of_settings(function):
    assert run_once(function, NAMED, integer="staff") == 32


def test_a_dict_of_settings_is_solved_or_the_error_says_how():
    def model(settings):
        return (settings["staff"] - 2) ** 2 + settings["price"]

    assert sc.solve(model, NAMED, budget=600).x == pytest.approx([2, 0], abs=0.01)
    for function, bounds in ((model, [(0, 9)] * 2), (lambda own: model(own), NAMED)):
        with pytest.raises(sc.ModelError, match="settings: dict"):
            sc.solve(function, bounds, budget=600)
    with pytest.raises(sc.ModelError, match="a dict of staff; give every key"):
        sc.solve(model, {"staff": (1, 8)}, budget=600)


def test_a_switch_on_the_command_line_may_be_false(cli, tmp_path):
    (tmp_path / "m.py").write_text("def f(a, bent=True): return -a * a if bent else a * a")
    line = "check m.py:f --bounds a=-1:1 --budget 500 --require convex --factor bent="
    assert [cli(line + word)[0] for word in ("false", "no", "true")] == [0, 0, 1]
