import numpy as np
import pytest

import simconvex as sc
from problems.subject import make_subject


def tilted(x):
    return 7 - (x[..., 0] - 0.3) ** 2 - 2 * (x[..., 1] / 100 + 0.2) ** 2


@pytest.mark.parametrize("crn", [True, False])
def test_it_speaks_in_the_users_sign_and_units_and_knows_its_error(crn):
    diagnosis = sc.diagnose(
        lambda x, rng: tilted(x) + 0.2 * rng.normal(),
        [(-1, 1), (-100, 100)],
        maximize=True,
        crn=crn,
    )
    surrogate, rng = diagnosis.surrogate, np.random.default_rng(0)
    a, b = rng.uniform(-1, 1, (2, 500, 2)) * [1, 100]
    error = np.sqrt(np.mean((surrogate.predict(a) - tilted(a)) ** 2))
    assert error < 2 * 0.2 / np.sqrt(20)  # Two standard errors of a point's 20 replications.
    assert surrogate.reliable
    assert error / 3 < surrogate.accuracy.rmse < 3 * error
    assert tilted(surrogate.optimum) > 7 - 2 * 0.2 / np.sqrt(20)
    assert surrogate.predict(surrogate.optimum) == pytest.approx(surrogate.optimal_value)
    assert surrogate.predict(a).max() <= surrogate.optimal_value
    tangents = surrogate.predict(a) + (surrogate.subgradient(a) * (b - a)).sum(axis=1)
    assert (surrogate.predict(b) <= tangents + 1e-9).all()


def test_in_13_dimensions_it_says_it_is_rough_but_finds_a_good_point():
    diagnosis = sc.diagnose("SAN-1")
    assert not diagnosis.surrogate.reliable
    assert "too rough" in " ".join(str(diagnosis).split())
    value = make_subject("SAN-1").oracle(1).sample(diagnosis.surrogate.optimum, range(2000)).mean()
    assert value < 18.11 + 0.1 * (54.67 - 18.11)  # Nine tenths of the way from the start.


def test_its_optimum_is_whole_where_it_must_be():
    assert sc.diagnose("EXAMPLE-2").surrogate.optimum.tolist() == [1, 2, 3, 4]
