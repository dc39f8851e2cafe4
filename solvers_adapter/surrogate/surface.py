"""A convex stand-in for a simulation, in the user's own sign and units."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Flags, Floats
from problems.errors import InputError
from problems.regions.labels import by_label
from problems.regions.logarithms import Logarithms
from problems.regions.region import Region
from problems.subject import Subject
from problems.validation import finite_array, point_matrix, whole_number
from solvers_adapter.models.held_up import HeldUp
from solvers_adapter.models.minimum import lowest_point
from solvers_adapter.regression.planes import Convex, Planes
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.surrogate.accuracy import Accuracy
from solvers_adapter.surrogate.hull import hull_of
from solvers_adapter.surrogate.in_logarithms import OfLogarithms, on_whole_numbers

MOST_SLICES = 14


@dataclass(frozen=True, eq=False)
class Observed:
    """In the model's own sign: the fitted means, and those held out with their predictions."""

    means: Floats
    held_out: Floats = field(default_factory=lambda: np.empty(0))
    predicted: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Optimum:
    """In the model's own sign. With no `replications`, the value is the surrogate's own."""

    point: Floats
    value: float
    interval: tuple[float, float] | None = None
    replications: int = 0
    constraint_intervals: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Slices:
    """Simulated means, in the model's own sign, on lines through the optimum."""

    axes: Floats
    """For each point, the number of the variable that its line runs along."""
    points: Floats
    means: Floats
    standard_errors: Floats
    replications: int


@dataclass(frozen=True, eq=False, repr=False)
class Surrogate:
    """A convex function fitted to a simulation, and finite everywhere; concave if maximised."""

    planes: Planes
    """As minimised. Lim's regression; or, beside a smooth fit, some of its tangents."""
    subject: Subject
    """What it stands in for, without the model itself."""
    observed: Observed
    accuracy: Accuracy | None = None
    """None if the budget left no runs to measure it with."""
    penalty: float = 0.0
    """On the slopes, as in `ConvexRegressor`; chosen by cross-validation."""
    constraints: tuple[Planes | Smooth, ...] = ()
    """A convex fit to each stochastic constraint."""
    smooth: Smooth | None = None
    """As minimised. If there is one, it is the surrogate."""
    best: Optimum | None = None
    """If None, the lowest of the planes' points is the optimum."""
    slices: Slices | None = None
    runs: int | None = None
    """That it was fitted to; None for a table."""
    used_gradients: bool = False
    logs: Logarithms = Logarithms()  # noqa: RUF009
    """The variables whose natural logarithms its formulas take. It is convex in those."""

    @property
    def maximize(self) -> bool:
        return self.subject.maximize

    @property
    def method(self) -> str:
        """Which fit it is: "lim" or "smooth"."""
        return "lim" if self.smooth is None else "smooth"

    @property
    def reliable(self) -> bool:
        """Whether its R² against the mean is estimated at 0.9 or more, and surely above 0.8."""
        return self.accuracy is not None and self.accuracy.is_reliable

    @property
    def points(self) -> Floats:
        """Where it was fitted; an even selection, if those are many."""
        return self.logs.undone(self.planes.points)

    @property
    def optimum(self) -> Floats:
        """Its best point in the region: within the deterministic constraints and the fitted
        stochastic ones, and whole where it must be. A table's region is the hull of its rows."""
        return self._optimum.point.copy()

    @property
    def optimal_value(self) -> float:
        """The mean at `optimum` on fresh replications. Without those, as for a table, it is the
        surrogate's own value there, which is a little optimistic."""
        return self._optimum.value

    @property
    def optimal_interval(self) -> tuple[float, float] | None:
        """95%, for the true mean at `optimum`; None without fresh replications."""
        return self._optimum.interval

    @cached_property
    def minimised(self) -> Convex:
        """The function itself, signed so that lower is better."""
        region = self.subject.region
        if self.logs:
            lower, upper = self.logs.taken(np.array([region.lower, region.upper]))
            region = Region(lower, upper, region.integer)
        return self._of_values(self.smooth or HeldUp.of(self.planes, region))

    @property
    def sides(self) -> tuple[Convex, ...]:
        """The `constraints`, as functions of the same points as `predict`."""
        return tuple(map(self._of_values, self.constraints))

    def predict(self, X: ArrayLike) -> Floats:
        """Its value at each row of X. A DataFrame's columns are matched by name."""
        return self._sign * self.minimised(point_matrix(self._in_order(X), self._dim))

    def subgradient(self, X: ArrayLike) -> Floats:
        """A subgradient at each row of X (a supergradient if maximised)."""
        return self._sign * self.minimised.subgradient(point_matrix(self._in_order(X), self._dim))

    def extrapolates(self, X: ArrayLike) -> Flags:
        """Whether each row of X is outside the region, where no run bears the prediction out."""
        points, region = point_matrix(self._in_order(X), self._dim), self.subject.region
        hull = hull_of(region)
        return ~(region if hull is None else hull).contains(points)

    def __call__(self, x: ArrayLike) -> float:
        """Its value at one point, as `scipy.optimize` wants it."""
        return float(self.predict(self._one_point("x", x))[0])

    def gradient(self, x: ArrayLike) -> Floats:
        """`subgradient` at one point, for `scipy.optimize`'s `jac`."""
        return self.subgradient(self._one_point("x", x))[0]

    def as_problem(self, initial: ArrayLike | None = None, budget: int | None = None) -> Any:
        """A noiseless SimOpt `Problem` on the tested region, with the original's sense and
        constraints, and subgradients. By default it has the original's start and budget too."""
        from solvers_adapter.surrogate.problem import SurrogateProblem

        region, subject = self.subject.region, self.subject
        if subject.lacks_constraints:
            raise InputError(
                f"{subject.name}'s constraints are in your code, which was not stored; call "
                "diagnose with out and resume=True, which reuses the runs, and use its surrogate"
            )
        if initial is not None:
            start = self._one_point("initial", initial)
            if not region.contains(start[None])[0]:
                raise InputError("initial is infeasible, or outside the region that was tested")
        else:
            start = region.centre if subject.start is None else region.nearest(subject.start)
        runs = subject.budget if budget is None else whole_number("budget", budget, 1)
        return SurrogateProblem(self, start, runs)

    def feasible_optimum(self) -> Floats:
        """The best point that meets the fitted stochastic constraints, or comes nearest."""
        if self.best is not None:
            return self.optimum
        points = self.planes.points
        excess = np.max([np.zeros(len(points)), *(c(points) for c in self.constraints)], axis=0)
        return self.points[np.lexsort((self.planes.values, excess))[0]]

    def with_its_optimum(self) -> "Surrogate":
        """A copy that has searched the region for `best`."""
        region = self.subject.region
        if self.smooth is None and not self.constraints and not region.coordinates.logs.whole:
            return self
        if (hull := hull_of(region)) is not None:
            point = hull.lowest(self.minimised)
        else:
            point = lowest_point(self.minimised, self.constraints, region, self.points)
            point = on_whole_numbers(point, self.minimised, self.constraints, region)
        return replace(self, best=Optimum(point, self(point)))

    def _of_values(self, function: Convex) -> Convex:
        return OfLogarithms(function, self.logs) if self.logs else function

    def _in_order(self, given: Any) -> Any:
        return by_label(given, self.subject.variables, "the points")

    def _one_point(self, name: str, x: ArrayLike) -> Floats:
        point, dim = finite_array(name, self._in_order(x)).ravel(), self._dim
        if len(point) != dim:
            raise InputError(f"{name} must be one point of {dim} numbers, not {len(point)}")
        return point

    def __repr__(self) -> str:
        return f"Surrogate(optimum={self.optimum.tolist()}, optimal_value={self.optimal_value:.6g})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_planes" in state:  # Pickled by version 0.1.
            origin = state["_origin"]
            about = origin.name, state["_region"], state["maximize"]
            state = {
                "subject": Subject(
                    *about,
                    start=origin.start,
                    budget=origin.budget,
                    lacks_constraints=not origin.has_constraints,
                ),
                **{name: state[f"_{name}"] for name in ("planes", "observed", "constraints")},
                **{name: state[name] for name in ("accuracy", "penalty")},
            }
        self.__dict__.update(state)

    @property
    def _sign(self) -> float:
        return -1.0 if self.maximize else 1.0

    @property
    def _dim(self) -> int:
        return self.planes.points.shape[1]

    @property
    def _optimum(self) -> Optimum:
        lowest = self.planes.values.argmin()
        value = float(self._sign * self.planes.values[lowest])
        return self.best or Optimum(self.points[lowest], value)
