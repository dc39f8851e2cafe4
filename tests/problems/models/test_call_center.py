from math import factorial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simconvex as sc
from problems.models.call_center.simulation import answer_calls, draw_calls


def one_skill(**factors):
    data = {"arrival_rates": [2], "routing": [[1]], "service_rates": [[0.2]], "costs": [1]}
    return sc.get_problem("CALLCENTER-1", **data | factors)


def sample(problem, points, name, count):
    rng, points = np.random.default_rng(0), np.array(points, dtype=float)
    values = np.array([problem.model.responses(points, rng)[name] for _ in range(count)])
    return values.mean(axis=0), values.std(axis=0) / np.sqrt(count)


def erlang_c(agents, load=10, rate=0.2):
    full = load**agents / factorial(agents) / (1 - load / agents)
    waits = full / (full + sum(load**k / factorial(k) for k in range(agents)))
    return 1 - waits * np.exp(-(agents - load) * rate / 3)


def test_one_skill_matches_erlang_c():
    levels, errors = sample(one_skill(), [[12], [14], [17]], "service_level", 300)
    assert (np.abs(levels - [erlang_c(agents) for agents in (12, 14, 17)]) < 4 * errors).all()
    assert erlang_c(13) < 0.8 < erlang_c(14)
    assert one_skill().totals() == (14, 14)


def test_impatient_callers_match_erlang_a():
    states = np.arange(200)
    leaving = 0.2 * np.minimum(states, 9) + np.maximum(states - 9, 0) / 3
    chances = np.r_[1, np.cumprod(2 / leaving[1:])]
    abandoned = chances @ np.maximum(states - 9, 0) / 3 / chances.sum() / 2
    share, error = sample(one_skill(patience=3), [[9]], "abandoned", 200)
    assert share[0] == pytest.approx(abandoned, abs=4 * error[0])


def plain_waits(centre, calls, on_duty):
    """The same rules with no bookkeeping: at every event, match waiting calls to free agents."""
    waits, serving, now = np.full(len(calls.times), np.inf), [], -np.inf
    fixed = [*calls.times, *(centre.period * np.arange(on_duty.shape[1]))]
    while later := [t for t in [*fixed, *(end for end, _ in serving)] if t > now]:
        now = min(later)
        serving = [(end, group) for end, group in serving if end > now]
        period = int(np.clip(now // centre.period, 0, on_duty.shape[1] - 1))
        while options := [
            (rank, call, group)
            for call in np.flatnonzero(
                (calls.times <= now) & (now <= calls.deadlines) & np.isinf(waits)
            )
            for group, rank in enumerate(centre.routing[:, calls.types[call]])
            if rank and sum(g == group for _, g in serving) < on_duty[group, period]
        ]:
            _, call, group = min(options)
            waits[call] = now - calls.times[call]
            serving.append(
                (now + calls.work[call] / centre.service_rates[group, calls.types[call]], group)
            )
    return waits


@settings(max_examples=20)
@given(
    st.integers(0, 999),
    st.sampled_from([0, 2]),
    st.lists(st.integers(0, 3), min_size=12, max_size=12),
)
def test_routing_shifts_and_patience_match_a_plain_simulation(seed, patience, agents):
    rates = [[1, 1.5, 1], [0.5, 0, 2], [1, 1, 1]]
    problem = sc.get_problem(
        "CALLCENTER-1",
        arrival_rates=rates,
        shifts=["110", "011"],
        period=8,
        warmup=3,
        patience=patience,
    )
    centre, agents = problem.model.centre, np.reshape(agents, (6, 2)).astype(float)
    calls = draw_calls(centre, np.random.default_rng(seed))
    expected = plain_waits(centre, calls, agents @ centre.shifts)
    assert answer_calls(centre, calls, agents).waits == pytest.approx(expected)


def test_with_no_queue_the_pseudo_gradients_are_the_resimulated_differences():
    # Callers who will not wait make it a loss system, where the last agent's calls are all that
    # one fewer would lose, give or take who is the last.
    problem, traces = one_skill(patience=1e-9, answer_seconds=0), []
    for seed in range(60):
        problem.model.responses(np.array([[9.0]]), np.random.default_rng(seed))
        traces.append(problem.trace())
    blocked = [
        10**n / factorial(n) / sum(10**k / factorial(k) for k in range(n + 1)) for n in (8, 9, 10)
    ]
    gained, lost = problem.pseudo_gradient([9], traces).ravel()
    assert gained == pytest.approx(
        blocked[1] - blocked[2], abs=4 * np.std(traces, axis=0)[0].item() / np.sqrt(60)
    )
    assert lost > blocked[0] - blocked[1], "as the thesis says, the backward one overestimates"


@settings(max_examples=20)
@given(
    st.sampled_from([1, 4, "schedule"]), st.integers(1, 32), st.floats(0, 1000), st.integers(0, 99)
)
def test_trials_keep_the_total_and_the_bounds(case, size, price, seed):
    problem, rng = sc.get_problem("CALLCENTER-1", case=case), np.random.default_rng(seed)
    x = problem.with_total(rng.random(problem.dim), total := int(rng.integers(*problem.totals())))
    problem.model.responses(x[None].astype(float), rng)
    trial = problem.trial(x + 0.0, problem.pseudo_gradient(x, [problem.trace()]), size, price, rng)
    assert trial.sum() == total
    assert 0 < np.abs(trial - x).sum() <= 2 * size
    assert problem.check_deterministic_constraints(tuple(trial))


@pytest.mark.slow
def test_the_detector_finds_the_service_level_not_concave_at_low_staffing():
    settings = {"response": "service_level", "maximize": True, "budget": 3000}
    diagnosis = sc.diagnose(sc.get_problem("CALLCENTER-1", period=240), [(0, 6)], **settings)
    assert diagnosis.verdict == "not_convex"
    assert diagnosis.witness.value < diagnosis.witness.weights @ diagnosis.witness.values


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"arrival_rates": [1, 2]}, "routing must be"),
        ({"costs": [1]}, "costs must be"),
        ({"shifts": ["0"]}, "has a 1"),
        ({"service_rates": np.zeros((6, 3))}, "above 0"),
        ({"arrival_rates": [1e9, 1, 1]}, "per minute"),
        ({"case": 6}, "case"),
        ({"initial_solution": [-3, 1, 1, 1, 1, 1]}, "not feasible"),
        ({"arrival_rates": [[1, 1, 1]] * 3, "shifts": "[110,010]"}, "period 3 has calls"),
    ],
)
def test_factors_that_do_not_fit_are_named(factors, message):
    with pytest.raises(sc.InputError, match=message):
        sc.get_problem("CALLCENTER-1", **factors)


def test_the_box_holds_enough_agents_for_impatient_callers():
    problem = one_skill(patience=1, answer_seconds=300, target=0.93)
    level, error = sample(problem, [problem.upper_bounds], "service_level", 30)
    assert level[0] > 0.93 + 3 * error[0]
