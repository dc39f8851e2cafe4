from dataclasses import replace

import simconvex as sc
from simconvex.report.surrogate_summary import surrogate_row


def test_an_accuracy_that_is_all_doubt_is_not_printed():
    surrogate = sc.diagnose(
        lambda x, rng: x[0] ** 2 + rng.normal(), [(-1, 1)], budget=2000
    ).surrogate

    def text(r_squared, error):
        accuracy = replace(surrogate.accuracy, r_squared=r_squared, r_squared_error=error)
        return str(surrogate_row(replace(surrogate, accuracy=accuracy)))

    assert "R^2 0.50 +- 0.20" in text(0.5, 0.1)
    assert "too rough" in text(0.5, 0.1)
    assert "R^2" not in text(-3.8, 6.7)
    assert "too little tested" in text(-3.8, 6.7)
