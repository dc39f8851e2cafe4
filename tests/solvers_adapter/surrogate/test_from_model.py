import json

import numpy as np
import pytest

import simconvex as sc
from problems.shapes import known_means as known


def tilted(x):
    return 7 - (x[..., 0] - 0.3) ** 2 - 2 * (x[..., 1] / 100 + 0.2) ** 2


def r_squared(surrogate, mean):
    points = surrogate.subject.region.sample(2000, np.random.default_rng(0))
    return 1 - np.mean((surrogate.predict(points) - mean(points)) ** 2) / mean(points).var()


@pytest.mark.parametrize(("crn", "method"), [(True, "lim"), (False, "smooth")])
def test_it_speaks_in_the_users_sign_and_units_and_is_stored_whole(crn, method, tmp_path):
    settings = {"maximize": True, "crn": crn, "surrogate": method, "budget": 5000, "out": tmp_path}
    bounds = [(-1, 1), (-100, 100)]
    surrogate = sc.diagnose(lambda x, r: tilted(x) + 0.2 * r.normal(), bounds, **settings).surrogate
    assert (surrogate.method, surrogate.reliable) == (method, True)
    assert r_squared(surrogate, tilted) > 0.98
    assert tilted(surrogate.optimum) > 6.95
    error = 0.2 / np.sqrt(surrogate.best.replications)
    assert surrogate.optimal_value == pytest.approx(tilted(surrogate.optimum), abs=4 * error)
    assert np.ptp(surrogate.optimal_interval) == pytest.approx(2 * 1.96 * error, rel=0.3)
    slices = surrogate.slices
    assert (np.abs(slices.means - tilted(slices.points)) < 5 * slices.standard_errors).all()

    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 500, 2)) * [1, 100]
    assert surrogate.predict(a).max() <= surrogate(surrogate.optimum)
    tangents = surrogate.predict(a) + (surrogate.subgradient(a) * (b - a)).sum(axis=1)
    assert (surrogate.predict(b) <= tangents + 1e-9).all()
    loaded = sc.load(tmp_path).surrogate
    assert loaded.predict(a) == pytest.approx(surrogate.predict(a), abs=1e-12)
    assert loaded.optimal_interval == surrogate.optimal_interval
    assert json.loads((tmp_path / "surrogate.json").read_text())["planes"]["values"]


def test_a_rare_dear_shortage_is_not_mistaken_for_a_cheap_optimum():
    model = known.dear_shortage()
    surrogate = sc.diagnose(model.run, model.bounds, seed=8).surrogate
    assert model.mean(surrogate.optimum) < 1.1 * 79.96
    assert (
        surrogate.optimal_interval[0]
        < model.mean(surrogate.optimum)
        < surrogate.optimal_interval[1]
    )
    assert abs(surrogate.accuracy.r_squared - r_squared(surrogate, model.mean)) < 0.1


def test_a_stretch_without_noise_does_not_take_all_the_weight():
    best = (
        2 ** (1 / 20) - 1
    ) ** 0.5  # The median demand. Beyond 0.7, profit falls at a fixed rate.
    assert sc.diagnose("CNTNEWS-1", budget=8000).surrogate.optimum == pytest.approx(best, abs=0.03)


def test_kinks_across_the_axes_are_followed_in_many_variables():
    model = known.turned_kinks(6)
    surrogate = sc.diagnose(model.run, model.bounds, budget=8000).surrogate
    assert r_squared(surrogate, model.mean) > 0.97


def test_its_optimum_is_whole_where_it_must_be():
    assert sc.diagnose("EXAMPLE-2", budget=4000).surrogate.optimum.tolist() == [1, 2, 3, 4]


@pytest.mark.slow
def test_its_optimum_meets_a_limit_and_a_constraint():
    def model(x, rng):
        return {"cost": x @ x + 0.05 * rng.normal(), "short": 1 - x[0] + 0.05 * rng.normal()}

    rules = {"response": "cost", "limits": {"short": 0.5}, "constraints": "x1 + x2 >= 1.5"}
    surrogate = sc.diagnose(model, [(0, 1), (0, 2)], budget=8000, **rules).surrogate
    assert surrogate.optimum == pytest.approx([0.75, 0.75], abs=0.02)
    rules["limits"] = {"short": 0.1}
    surrogate = sc.diagnose(model, [(0, 1), (0, 2)], budget=8000, **rules).surrogate
    assert surrogate.optimum == pytest.approx([0.9, 0.6], abs=0.02)


def test_gradients_are_used_only_if_they_agree_with_the_values(tmp_path):
    first = sc.diagnose("EXAMPLE-1", budget=2000, out=tmp_path)
    assert first.surrogate.used_gradients
    assert (
        sc.diagnose("EXAMPLE-1", budget=2000, out=tmp_path, resume=True).to_dict()
        == first.to_dict()
    )
    assert np.load(tmp_path / "runs.npy").shape[1] == 4

    class Biased(type(sc.get_problem("EXAMPLE-1"))):
        def replicate(self, x):
            result = super().replicate(x)
            own = result.objectives[0]
            result.objectives[0] = type(own)(own.value(), 1.3 * own.grad())
            return result

    assert not sc.diagnose(Biased(), budget=2000).surrogate.used_gradients


def test_no_surrogate_costs_no_runs():
    diagnosis = sc.diagnose("EXAMPLE-1", budget=2000, surrogate=None)
    assert (diagnosis.verdict, diagnosis.surrogate) == ("convex", None)
    assert "surrogate" not in diagnosis.simulations_by_stage
    with pytest.raises(sc.InputError, match="did you mean smooth"):
        sc.diagnose("EXAMPLE-1", surrogate="smoth")
