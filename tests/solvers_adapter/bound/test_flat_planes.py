import pytest

import simconvex as sc


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 110))
def test_slopes_that_cancel_to_rounding_leave_the_bound_sharp(seed):
    # A newsvendor's slopes have two values, so some groups average to 1e-17. The optimum is 0.464.
    assert sc.solve("CNTNEWS-1", seed=seed).gap_bound < 0.03 * 0.464
