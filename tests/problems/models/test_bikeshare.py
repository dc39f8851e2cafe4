import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import simconvex as sc
from problems.models.bikeshare.matches import CHANGES
from problems.models.bikeshare.starts import chain_failures
from problems.models.pseudo_gradient import apportion

RULES = ["pseudo-gradient", "heuristic-4", "heuristic-5", "heuristic-6", "heuristic-7", "random"]


def day(problem, points, seed):
    return problem.model.responses(np.array(points, dtype=float), np.random.default_rng(seed))


def satellites(pickups, dropoffs, count=1):
    """Small stations that each trade with a depot of their own, which never fills or empties."""
    names = [f"{kind}{k}" for k in range(count) for kind in "SD"]
    stations = {"station": names, "docks": [8, 900] * count, "y": [0] * 2 * count}
    stations["x"] = [50 * k + 0.01 * depot for k in range(count) for depot in (0, 1)]
    routes = [
        (f"{origin}{k}", f"{destination}{k}", 13 + t, rate)
        for k in range(count)
        for origin, destination, rates in (("S", "D", pickups), ("D", "S", dropoffs))
        for t, rate in enumerate(rates)
    ]
    flows = dict(
        zip(["origin", "destination", "period", "rate"], zip(*routes, strict=True), strict=True)
    )
    return sc.get_problem("BIKESHARE-1", stations=stations, flows=flows, dock_limits=(1, 1000))


def chain_by_exponential(pickups, dropoffs, docks):
    """Expected failures from each level, by the generator with a last state that adds them up."""
    to_come = np.r_[np.zeros(docks + 1), 1]
    for down, up in zip(pickups[::-1], dropoffs[::-1], strict=True):
        rates = np.zeros((docks + 2, docks + 2))
        rates[:-1, :-1] = down * np.eye(docks + 1, k=-1) + up * np.eye(docks + 1, k=1)
        rates -= np.diag(rates.sum(axis=1))
        rates[0, -1], rates[docks, -1] = down, up
        to_come = expm(rates) @ to_come
    return to_come[:-1]


@given(
    st.lists(st.tuples(st.floats(0, 60), st.floats(0, 60)), min_size=1, max_size=4),
    st.integers(1, 9),
)
def test_the_chains_failures_match_its_matrix_exponential(rates, docks):
    pickups, dropoffs = np.array(rates).T.copy()
    expected = chain_by_exponential(pickups, dropoffs, docks)
    assert chain_failures(pickups, dropoffs, docks) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_one_station_matches_its_birth_death_chain():
    pickups, dropoffs = np.array([6.0, 5, 1, 1, 4, 0]), np.array([1.0, 2, 7, 6, 0, 0])
    problem = satellites(pickups, dropoffs)
    failures = [day(problem, [[3, 400, 8, 900]], seed)["failures"][0] for seed in range(2000)]
    # A ride between the two takes about a minute, which delays some drop-offs a period.
    ride = 1.3
    delayed = np.column_stack([np.r_[0, dropoffs[:-1]] * ride, dropoffs * (30 - ride)]).ravel() / 30
    expected = chain_by_exponential(np.outer(pickups, [ride, 30 - ride]).ravel() / 30, delayed, 8)[
        3
    ]
    assert np.mean(failures) == pytest.approx(expected, abs=4 * np.std(failures) / np.sqrt(2000))


def test_pseudo_gradients_are_the_resimulated_differences_where_stations_do_not_interact():
    problem = satellites([6, 5, 1, 1, 4], [1, 2, 7, 6, 0], count=2)
    x, traces = np.array([3, 400, 7, 400, 8, 900, 8, 900]), []
    for seed in range(10):
        day(problem, [x], seed)
        traces.append(problem.trace())
    table = problem.pseudo_gradient(x, traces).table
    for station in (0, 2):
        points = [x, *(x + b * np.eye(8)[station] + d * np.eye(8)[4 + station] for b, d in CHANGES)]
        failures = np.mean([day(problem, points, seed)["failures"] for seed in range(10)], axis=0)
        assert table[:, station] == pytest.approx(failures[1:] - failures[0])
        assert table[:, station].any()


@settings(max_examples=25)
@given(
    st.integers(2, 14),
    st.integers(0, 99),
    st.sampled_from(["equal", "fluid", "markov"]),
    st.sampled_from(RULES),
    st.integers(1, 40),
)
def test_bikes_are_conserved_and_every_trial_is_feasible(size, seed, start, rule, step):
    problem = sc.get_problem("BIKESHARE-1", size=size, city_seed=seed, start=start, moves=rule)
    x, rng = np.array(problem.factors["initial_solution"]), np.random.default_rng(seed)
    for _ in range(6):
        bikes, docks = x.reshape(2, -1)
        assert (bikes.sum(), docks.sum()) == problem.sums
        assert ((bikes >= 0) & (bikes <= docks) & (docks >= 16) & (docks <= 60)).all()
        counts = day(problem, [x], seed)
        assert counts["docked"] + counts["riding"] + counts["bad_ends"] == bikes.sum()
        trial = problem.trial(x, problem.pseudo_gradient(x, [problem.trace()]), step, 0, rng)
        x = x if trial is None else trial


def test_a_rider_gives_up_at_the_third_full_station():
    stations = {
        "station": list("ABCD"),
        "docks": [60, 16, 16, 16],
        "x": [-9, 0, 0.1, 0.3],
        "y": [0] * 4,
    }
    flows = {"origin": ["A"], "destination": ["B"], "period": [13], "rate": [20]}
    counts = day(
        sc.get_problem("BIKESHARE-1", stations=stations, flows=flows), [[60, 16, 16, 16] * 2], 0
    )
    assert counts["failed_ends"] / 2 == counts["bad_ends"] == counts["trips"] > 0


def test_the_markov_start_is_the_best_allocation_of_three_lone_stations():
    problem = sc.get_problem(
        "BIKESHARE-1", size=3, docks=18, bikes=8, dock_limits=(3, 9), start="markov"
    )
    rates = problem.model.city.station_rates(slice(12, 48))
    cost = {
        (k, r): chain_by_exponential(rates[0][:, k], rates[1][:, k], r)
        for k in range(3)
        for r in range(3, 10)
    }

    def total(x):
        return sum(cost[k, x[3 + k]][x[k]] for k in range(3))

    splits = [(a, b, 8 - a - b, r, s, 18 - r - s) for a, b, r, s in np.ndindex(9, 9, 10, 10)]
    best = min(map(total, filter(problem.check_deterministic_constraints, splits)))
    assert total(problem.factors["initial_solution"]) == pytest.approx(best)


def test_the_synthetic_city_has_the_thesiss_size():
    problem = sc.get_problem("BIKESHARE-1", size=466)
    assert problem.sums == (6074, 15777)
    trips = day(problem, [problem.factors["initial_solution"]], 0)["trips"][0]
    assert trips == pytest.approx(47_000, abs=4 * np.sqrt(47_000))


@given(
    st.lists(st.tuples(st.floats(0, 1e3), st.integers(0, 5), st.integers(0, 9)), min_size=1),
    st.floats(0, 1),
)
def test_apportioning_keeps_the_total_and_the_limits(entries, share):
    weights, least, room = (np.array(column) for column in zip(*entries, strict=True))
    total = int(least.sum() + share * room.sum())
    counts = apportion(weights, total, least, least + room)
    assert counts.sum() == total
    assert ((least <= counts) & (counts <= least + room)).all()


def test_a_city_is_read_from_the_users_tables(tmp_path):
    (tmp_path / "s.csv").write_text(
        "Station;Latitude;Longitude;Docks\nHB1;40,70;-74,0;20\n72;40,71;-74,0;30\n"
    )
    flows = tmp_path / "f.tsv"
    flows.write_text("origin\tdestination\tperiod\trate\nHB1\t72\t17\t2.5\n")
    problem = sc.get_problem("BIKESHARE-1", stations=tmp_path / "s.csv", flows=flows, bikes=10)
    assert problem.factors["initial_solution"] == (4, 6, 20, 30)
    assert np.ptp(problem.model.city.places[:, 1]) == pytest.approx(1.112)
    for row, message in [
        ("X\t72\t17\t2.5", "origin X"),
        ("HB1\t72\t49\t2.5", "period = 49"),
        ("HB1\t72\t17\t", "row 2 has no rate"),
    ]:
        flows.write_text(f"origin\tdestination\tperiod\trate\n{row}\n")
        with pytest.raises(sc.InputError, match=message):
            sc.get_problem("BIKESHARE-1", stations=tmp_path / "s.csv", flows=flows)
