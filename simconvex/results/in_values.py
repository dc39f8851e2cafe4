"""What the methods found in their coordinates, in the user's values."""

from dataclasses import replace

from convexity_detector.verdict.evidence import Evidence
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.witness import Witness
from problems.regions.coordinates import Coordinates
from solvers_adapter.regression.planes import Planes
from solvers_adapter.regression.smooth.function import Smooth
from solvers_adapter.surrogate.surface import Surrogate


def finding(found: Finding, own: Coordinates) -> Finding:
    return replace(
        found,
        witness=_witness(found.witness, own),
        minor_witness=_witness(found.minor_witness, own),
        best_point=None if found.best_point is None else own.values(found.best_point),
        local_bounds=found.local_bounds and own.bounds(found.local_bounds),
    )


def evidence(found: Evidence | None, own: Coordinates) -> Evidence | None:
    return found and replace(found, points=own.values(found.points))


def surrogate(fit: Surrogate | None, own: Coordinates) -> Surrogate | None:
    """Its very numbers are converted, so that the stored formulas hold for the user's values,
    or for the natural logarithms of those."""
    if fit is None or own.are_values:
        return fit
    start = None if fit.subject.start is None else own.values(fit.subject.start)
    return replace(
        fit,
        subject=replace(fit.subject, region=fit.subject.region.in_values, start=start),
        logs=own.logs,
        planes=_planes(fit.planes, own),
        smooth=fit.smooth and _smooth(fit.smooth, own),
        constraints=tuple(
            _planes(side, own) if isinstance(side, Planes) else _smooth(side, own)
            for side in fit.constraints
        ),
        best=fit.best and replace(fit.best, point=own.values(fit.best.point)),
        slices=fit.slices and replace(fit.slices, points=own.values(fit.slices.points)),
    )


def _witness(found: Witness | None, own: Coordinates) -> Witness | None:
    return found and replace(found, points=own.values(found.points), point=own.values(found.point))


def _planes(planes: Planes, own: Coordinates) -> Planes:
    return Planes(own.straight(planes.points), planes.values, own.slopes(planes.slopes))


def _smooth(smooth: Smooth, own: Coordinates) -> Smooth:
    return replace(
        smooth,
        centre=own.straight(smooth.centre),
        slope=own.slopes(smooth.slope),
        bends=replace(smooth.bends, directions=own.slopes(smooth.bends.directions)),
        soft=replace(smooth.soft, slopes=own.slopes(smooth.soft.slopes)),
    )
