"""A surrogate as a few lines of text."""

from collections.abc import Iterator

from simconvex.report.text import (
    Row,
    interval_text,
    is_constant,
    labelled,
    rough_point,
)
from solvers_adapter.surrogate.hull import hull_of
from solvers_adapter.surrogate.surface import Surrogate

FITS = {"lim": "Lim's regression", "smooth": "a smooth fit"}


def surrogate_row(surrogate: Surrogate) -> Row:
    best = "maximum" if surrogate.maximize else "minimum"
    scales = surrogate.logs.scales_at(surrogate.optimum, surrogate.subject.region.bounds)
    place = rough_point(surrogate.optimum, scales)
    if names := surrogate.subject.usage.names:
        place = labelled(place, list(names))
    text = f"{best} about {surrogate.optimal_value:.4g} at {place}"
    return Row("Surrogate", text, (*_at_the_optimum(surrogate), *_accuracy(surrogate)))


def _at_the_optimum(surrogate: Surrogate) -> Iterator[str]:
    best = surrogate.best
    if hull_of(surrogate.subject.region) is not None:
        yield "the rows fill only part of their range, so it was sought in their convex hull"
    if best is None or best.interval is None or best.replications < 2:
        return
    fresh = f"{best.replications:,} fresh replications"
    if is_constant(best.interval):
        yield f"the same there in all of {fresh}"
    else:
        yield f"{interval_text(best.interval)} there, from {fresh}"
    if any(low > 0 for low, _ in best.constraint_intervals):
        yield "a stochastic constraint is NOT MET there"
    elif any(high > 0 for _, high in best.constraint_intervals):
        yield "it is on the edge of the stochastic constraints, and may break one a little"


def _accuracy(surrogate: Surrogate) -> Iterator[str]:
    fitted, accuracy = FITS[surrogate.method] + surrogate.logs.phrase, surrogate.accuracy
    if surrogate.runs is not None:
        fitted += f" from {surrogate.runs:,} runs" + " with gradients" * surrogate.used_gradients
    elif surrogate.method == "lim":
        fitted += f" on {len(surrogate.points):,} points"
    if accuracy is None:
        yield f"{fitted}; its accuracy could not be measured, so do not rely on it"
        return
    margin = f" +- {2 * accuracy.r_squared_error:.2f}" * (accuracy.r_squared_error >= 0.0025)
    score = f"{min(accuracy.r_squared, 0.999):.{2 if margin else 3}f}{margin}"
    where = f"at {accuracy.points:,} {'other' if surrogate.runs is None else 'fresh'} points"
    where = "in cross-validation" if accuracy.cross_validated else where
    if 2 * accuracy.r_squared_error >= 1:  # A margin as wide as the whole scale says nothing.
        yield f"{fitted}; the runs {where} are too noisy to measure its accuracy"
        yield "too little tested to rely on"
        return
    yield f"{fitted}; error {accuracy.rmse:.2g} (R^2 {score}) {where}"
    if not surrogate.reliable:
        yield "too rough to rely on" if accuracy.r_squared < 0.9 else "too little tested to rely on"
