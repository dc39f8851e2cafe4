"""A surrogate as a few lines of text."""

from collections.abc import Iterator

from simconvex.report.text import (
    Row,
    labelled,
    rough_point,
)
from solvers_adapter.surrogate.surface import Surrogate


def surrogate_row(surrogate: Surrogate) -> Row:
    best = "maximum" if surrogate.maximize else "minimum"
    place = rough_point(surrogate.optimum, surrogate.subject.region.bounds)
    if names := surrogate.subject.usage.names:
        place = labelled(place, list(names))
    text = f"{best} about {surrogate.optimal_value:.4g} at {place}"
    return Row("Surrogate", text, tuple(_accuracy(surrogate)))


def _accuracy(surrogate: Surrogate) -> Iterator[str]:
    fitted, accuracy = f"fitted to {len(surrogate.points)} points", surrogate.accuracy
    if accuracy is None:
        yield f"{fitted}; none were left to test it on, so do not rely on it between them"
        return
    error = f"error {accuracy.rmse:.3g} (R^2 {accuracy.r_squared:.3f}) " + (
        "in cross-validation" if accuracy.cross_validated else f"on {accuracy.points} others"
    )
    if surrogate.reliable:
        sampling = f", and up to about {accuracy.sampling_error:.2g} from sampling"
        yield f"{fitted}; {error}{sampling if accuracy.sampling_error > accuracy.rmse else ''}"
    else:
        yield f"{fitted}; {error}"
        yield "too rough to rely on between its points, but that best one was simulated"
