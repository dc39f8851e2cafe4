"""A fit is the same function, whatever X and y are measured in."""

import numpy as np
import pytest
from hypothesis import given, settings
from layouts import generators

import simconvex as sc
from solvers_adapter.regression.planes import Planes

fewer = settings(max_examples=settings().max_examples // 10)


def valley(rng):
    """On an uneven grid, with one constant column."""
    axes = *np.sort(rng.uniform(-1, 1, (2, 7))), [0.7]
    x = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    return x, np.abs(x[:, 0] - x[:, 1]) + x[:, 0] ** 2 + 0.1 * rng.normal(size=len(x))


def fitted(x, y, units, unit, options):
    if "lipschitz" in options:
        options = options | {"lipschitz": options["lipschitz"] * unit / units}
    model = sc.ConvexRegressor(**options).fit(x * units, y * unit)
    return model.predict(x * units) / unit, model.optimum()[1] / unit


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"quantile": 0.7},
        {"penalty": 0.01},
        {"monotone": [1, 0, 0], "lipschitz": 1.5},
        {"coordinatewise": True, "lipschitz": 1.5, "penalty": 0.01},
        {"method": "smooth"},
        {"method": "smooth", "penalty": 0.01},
        {"method": "smooth", "quantile": 0.7},
        {"method": "smooth", "monotone": [1, 0, 0], "lipschitz": 1.5},
    ],
    ids=str,
)
@pytest.mark.slow
@fewer
@given(rng=generators)
def test_a_fit_and_its_optimum_are_the_same_in_any_units(options, rng):
    """The units are powers of four, which round alike: a smooth fit's path turns on last digits."""
    x, y = valley(rng)
    *units, unit = 2.0 ** rng.choice([-30, -12, 18, 40], 4)
    values, least = fitted(x, y, np.array(units), unit, options)
    plain_values, plain_least = fitted(x, y, np.ones(3), 1.0, options)
    assert values == pytest.approx(plain_values, abs=1e-5)
    assert least == pytest.approx(plain_least, abs=1e-5)


@given(generators)
def test_the_lowest_point_is_found_in_any_units_and_any_box(rng):
    """Of max |x_k − tip_k|, from tangents none of which is at the tip."""
    dim = rng.integers(1, 4)
    units, unit = 10.0 ** rng.uniform(-9, 12, dim), 10.0 ** rng.uniform(-9, 12)
    tip, slopes = rng.uniform(-1, 1, dim), np.vstack([np.eye(dim), -np.eye(dim)])
    heights = rng.uniform(0.5, 1, 2 * dim)
    planes = Planes(
        (tip + heights[:, None] * slopes) * units, heights * unit, slopes * unit / units
    )
    reach = 10.0 ** rng.uniform(-10, 17)
    lower, upper = tip + reach * rng.uniform(0.1, 1, (2, dim)) * [[-1], [1]]
    found = planes.minimum(lower * units, upper * units) / units
    assert found == pytest.approx(tip, abs=1e-4 * min(reach, 1))


def test_a_smooth_fits_optimum_is_lower_than_any_point_of_a_fine_grid():
    x, y = valley(np.random.default_rng(0))  # One descent stops short here.
    model = sc.ConvexRegressor(method="smooth", quantile=0.7).fit(x, y)
    grid = np.stack(np.meshgrid(*np.linspace(x.min(0), x.max(0), 40).T), axis=-1).reshape(-1, 3)
    assert model.optimum()[1] <= model.predict(grid).min() + 1e-9
