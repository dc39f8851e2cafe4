"""The region of a table is where its rows are."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from layouts import generators, layouts
from scipy import optimize

import simconvex as sc
from solvers_adapter.surrogate.hull import Hull


def distance_by_linear_program(points, query):
    """In the largest coordinate."""
    count, dim = points.shape
    sides = np.block([[points.T, -np.ones((dim, 1))], [-points.T, -np.ones((dim, 1))]])
    total = [np.r_[np.ones(count), 0]]
    return optimize.linprog(np.r_[np.zeros(count), 1], sides, np.r_[query, -query], total, [1]).fun


@given(layouts, generators)
def test_averages_are_inside_and_the_rest_as_a_linear_program_says(points, rng):
    units, offset = 10.0 ** rng.integers(-6, 7, points.shape[1]), rng.choice([0, 1000])
    hull = Hull(Hull((points + offset) * units).corners())
    averages = rng.dirichlet(np.full(len(points), 0.1), 10) @ points
    assert hull.contains((np.vstack([points, averages]) + offset) * units).all()
    first, second = points[rng.integers(len(points), size=(2, 6))]
    for query in np.vstack([1.5 * first - 0.5 * second, rng.uniform(-1, 1, first.shape)]):
        if not 1e-12 < (distance := distance_by_linear_program(points, query)) < 1e-4:
            assert hull((query + offset) * units) == (distance < 1e-8)


def test_among_many_points_in_many_variables_the_edge_is_found():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.dirichlet(np.ones(7), 3000)[:, :6], np.eye(6), np.zeros(6)])
    on_the_face = rng.dirichlet(np.ones(6), 20)
    for scale, expected in ((0.5, True), (1 - 1e-6, True), (1, True), (1 + 1e-6, False)):
        assert (Hull(points).contains(scale * on_the_face) == expected).all()


class Bowl:
    def __init__(self, centre):
        self.centre = centre

    def __call__(self, x):
        return ((x - self.centre) ** 2).sum(axis=1)

    def subgradient(self, x):
        return 2 * (x - self.centre)


@given(layouts, generators)
def test_the_lowest_point_of_a_bowl_is_the_projection_of_its_centre(points, rng):
    centre = rng.uniform(-1.5, 1.5, points.shape[1])
    best = Hull(points).lowest(Bowl(centre))
    assert distance_by_linear_program(points, best) < 1e-9
    assert ((points - best) @ (centre - best)).max() < 1e-4


def budget_table(spends_all=False):
    rng = np.random.default_rng(0)
    plans = [(tv, web) for tv in range(0, 101, 10) for web in range(0, 101 - tv, 10)]
    plans = [(tv, 100 - tv) for tv in range(0, 101, 4)] if spends_all else plans
    frame = pd.DataFrame(np.repeat(plans, 30, axis=0), columns=["tv", "web"])
    return frame.assign(y=6 * frame.tv**0.5 + 4 * frame.web**0.5 + rng.normal(0, 0.2, len(frame)))


BEST_SPLIT = pytest.approx([100 * 36 / 52, 100 * 16 / 52], abs=5)


@pytest.mark.parametrize("spends_all", [False, True])
def test_the_best_split_of_a_budget_keeps_to_the_budget(cli, spends_all):
    budget_table(spends_all).to_csv("plans.csv", index=False)
    at = "--at 50,50 --at 60,60 --at 20,20"
    fit = json.loads(cli(f"fit plans.csv --maximize --surrogate smooth {at} --json --out f")[1])
    assert fit["surrogate"]["optimum"] == BEST_SPLIT
    assert sum(fit["surrogate"]["optimum"]) == pytest.approx(100)
    assert [p["outside"] for p in fit["predictions"]] == [False, True, spends_all]
    assert sc.load("f").extrapolates([[50, 50], [60, 60]]).tolist() == [False, True]


def test_a_check_keeps_its_hull_when_saved_pickled_and_solved(tmp_path):
    diagnosis = sc.diagnose_table(budget_table(), maximize=True, out=tmp_path)
    assert "convex hull" in " ".join(str(diagnosis).split())
    for copy in (diagnosis, sc.load(tmp_path), pickle.loads(pickle.dumps(diagnosis))):
        assert copy.surrogate.optimum == BEST_SPLIT
        asked = pd.DataFrame({"web": [31, 32], "tv": [69, 69]})
        assert copy.surrogate.extrapolates(asked).tolist() == [False, True]
        allows = copy.surrogate.as_problem().check_deterministic_constraints
        assert (allows((69, 31)), allows((100, 100))) == (True, False)


def test_a_fit_that_was_saved_without_a_hull_still_opens(cli):
    Path("t.csv").write_text("a,b,y\n0,0,0\n1,0,1\n0,1,10\n")
    assert cli("fit t.csv --out fitted")[0] == 0
    content = json.loads((path := Path("fitted/surrogate.json")).read_text())
    assert len(content.pop("hull")) == 3
    path.write_text(json.dumps(content))
    assert sc.load("fitted")([0, 1]) == pytest.approx(10, abs=1e-4)
