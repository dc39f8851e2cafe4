import numpy as np
import pytest

from problems.study import Study
from problems.subject import make_subject
from solvers_adapter.bound.bounding import bound_gap


@pytest.fixture(scope="session")
def bound_at():
    def bound_at(x, model, bounds, runs, seed=0, search_runs=None, **settings):
        subject, x = make_subject(model, bounds, **settings), np.array(x, dtype=float)
        study = Study(subject.oracle(seed), subject.region, seed=seed)
        return bound_gap(study.share(runs, x), search_runs=search_runs)

    return bound_at
