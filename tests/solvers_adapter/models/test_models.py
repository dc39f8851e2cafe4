"""Every model, through the one interface, on a bowl whose minimum is known."""

from dataclasses import replace

import numpy as np
import pytest

from problems.study import Runs, Study
from problems.subject import make_subject
from solvers_adapter.models.box import Box
from solvers_adapter.models.cuts import Cuts
from solvers_adapter.models.ellipsoid import Ellipsoid
from solvers_adapter.models.lim import LimModel
from solvers_adapter.models.quadratic import Quadratic
from solvers_adapter.models.smooth import SmoothModel

BEST = np.array([0.3, 7, -0.2])


def bowl(x):
    return ((x - BEST) ** 2).sum(axis=-1)


@pytest.fixture(scope="module")
def study():
    subject = make_subject(lambda x, rng: bowl(x) + rng.normal(), [(-1, 1), (7, 7), (-1, 1)])
    study = Study(subject.oracle(), subject.region)
    study.sample(np.vstack([study.start, study.random_points(200)]), study.fresh(4))
    return study


MODELS = {
    "smooth": lambda study, runs: SmoothModel(study.region),
    "lim": lambda study, runs: LimModel(SmoothModel(study.region).fit(runs)),
    "quadratic": lambda study, runs: Quadratic(Ellipsoid(Box.initial(study), 2)),
    "cuts": lambda study, runs: Cuts(Box.initial(study), 1e-6 * np.eye(2)),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_follows_the_mean_and_finds_its_minimum(study, name):
    (block,) = study.runs.blocks
    slopes = np.broadcast_to(2 * (block.points - BEST), (4, *block.points.shape))
    runs = Runs([replace(block, gradients=slopes)])
    model = MODELS[name](study, runs).fit(runs)
    x, y = (study.region.sample(50, np.random.default_rng(k)) for k in (1, 2))
    assert (model(x) - bowl(x)).std() < 0.1 * bowl(x).std()
    assert (model(y) >= model(x) + (model.subgradient(x) * (y - x)).sum(axis=1) - 1e-9).all()
    assert bowl(model.minimise(study.region)) < 0.02
