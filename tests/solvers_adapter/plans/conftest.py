import pytest

from problems.study import Study
from problems.subject import make_subject


@pytest.fixture(scope="session")
def study_of():
    def study_of(model, bounds, runs=10**6, seed=0, **settings):
        subject = make_subject(model, bounds, **settings)
        return Study(subject.oracle(seed), subject.region, runs, seed=seed).share()

    return study_of
