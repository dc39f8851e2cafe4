"""Long lines with many points, for steps and ridges that lie across the region in any direction."""

import numpy as np

from convexity_detector.search.emulator import Emulator
from convexity_detector.search.profiles import Lead, leads, roughness
from convexity_detector.search.survey import Survey
from problems.arrays import Floats
from problems.regions.region import Region
from problems.study import Request, Study

POINTS = 65
"""Neighbours are so close that a bowl sags by a thousandth of its depth between them."""
LINES_IN_NOISE = 6
"""Each crosses a given ridge about half the time. More would leave each too few replications."""
MOST_AXES = 10
"""Lines along single variables in noise. With more variables, the survey covers the rest."""
AXIS_POINTS = 17
"""A line along one variable is shorter and sags less, so it needs fewer."""
MOST_LINES = 120
"""Without noise. Every one is fitted again in each round."""
QUIET = 0.005
"""Of the spread: with less noise than this in a point's mean, new lines are worth the most."""


class Scans:
    def __init__(self, study: Study) -> None:
        self.study, self._rng = study, study.generator("scan")
        self.lines: list[Floats] = []
        self.values: list[Floats] = []
        """For each line, a row for each replication."""

    def extend(self, runs: int, spread: float) -> None:
        """Spend about so many runs, on new lines or on more replications of the old."""
        dim = self.study.region.dim
        most = 1 if dim == 1 else LINES_IN_NOISE + min(dim, MOST_AXES)
        depth = min((len(values) for values in self.values), default=1)
        if (
            self.lines
            and self.rough_noise() < QUIET * spread * depth**0.5 > self.misleading_noise() / 4
        ):
            most = MOST_LINES
        lines = list(self.lines)
        while runs > 0 and len(lines) < most and (line := self._new_line(len(lines))) is not None:
            lines.append(line)
            runs -= len(line)
        counts = np.array(
            [len(values) for values in self.values] + [0] * (len(lines) - len(self.lines))
        )
        wanted = np.maximum(counts, 1)
        while lines and runs > 0 and not self.study.is_exact:
            k = int(wanted.argmin())
            more = max(1, runs // (4 * len(lines) * len(lines[k])))
            wanted[k], runs = wanted[k] + more, runs - more * len(lines[k])
        short = np.flatnonzero(wanted > counts)
        requests = [
            Request(lines[k], self.study.planned(wanted[k] - counts[k], "scan")) for k in short
        ]
        blocks = self.study.sample_each(requests)
        self.values += [np.empty((0, len(line))) for line in lines[len(self.lines) :]]
        self.lines = lines
        for k, block in zip(short, blocks, strict=True):
            self.values[k] = np.vstack([self.values[k], block])

    def leads(self, threshold: float) -> list[Lead]:
        pairs = zip(self.lines, self.values, strict=True)
        return [lead for line, values in pairs for lead in leads(line, values, threshold)]

    def rough_noise(self) -> float:
        """The deviation of a gap from noise that even close points do not share, where typical."""
        deviations = [roughness(values) for values in self.values]
        return 1.5**0.5 * float(np.median(deviations)) if deviations else 0.0

    def misleading_noise(self, share: float = 0.1) -> float:
        """The deviation of noise that could pass for a gap, or hide one, on chords whose halves
        are at most this share of a line.

        It is read from the gaps above 0 alone. If no replication has one, as when every sample
        path is convex, then the mean has none either, however much the paths differ.
        """
        if self.study.is_exact or not self.values:
            return 0.0
        shortest, longer = (
            np.concatenate([_gaps(v, part) for v in self.values]) for part in (0, share)
        )
        upward = max(np.sqrt(2 * (np.maximum(gaps, 0) ** 2).mean()) for gaps in (shortest, longer))
        # One side understates skewed noise, by a factor of √2 at most.
        return float(np.clip(shortest.std(), upward, 2**0.5 * upward))

    def _new_line(self, number: int) -> Floats | None:
        """Long lines, each followed by some along the axes, so that six see every variable. In
        many dimensions a long line sags so much that a ridge on it can still be convex."""
        region = self.study.region
        axes_per_line = 0 if region.dim == 1 else -(-min(region.dim, MOST_AXES) // 3)
        across, place = divmod(number, 1 + axes_per_line)
        for attempt in range(10):
            if place and not attempt:
                line = self._along_axis((across * axes_per_line + place - 1) % region.dim)
            else:
                line = self._across(across + attempt)
            if line is not None:
                return line
        return None

    def _along_axis(self, axis: int) -> Floats | None:
        region = self.study.region
        through = region.pull(
            region.centre, (region.to_unit(region.sample(1, self._rng)) + 0.5) / 2
        )
        return axis_line(region, through[0], axis, AXIS_POINTS)

    def _across(self, number: int) -> Floats | None:
        """From near a corner to near the opposite one, which crosses the most; or else through two
        random points, which reaches the rest."""
        region, rng = self.study.region, self._rng
        first, second = region.to_unit(region.sample(2, rng))
        if number == 0:  # From least of everything to most, the way that modellers think.
            first, second = np.zeros(region.dim), np.ones(region.dim)
        elif number % 3 < 2:
            corner = rng.integers(2, size=region.dim)
            first, second = (
                side + (1 - 2 * side) * rng.random(region.dim) ** 2 * 0.4
                for side in (corner, 1 - corner)
            )
        # A coarse variable allows only a few points, so every other line holds those still.
        moving = region.steps >= (POINTS if number % 2 and region.steps.max() >= POINTS else 2)
        way = ((second - first) * moving)[None]
        middle = region.pull(region.centre, np.where(moving, (first + second) / 2, first)[None])
        start, end = region.reach(middle, -way)[0], region.reach(middle, way)[0]
        return region.finest_line(start, end, POINTS)


def _gaps(values: Floats, share: float) -> Floats:
    """In each replication, of all the chords whose halves are this share of the line."""
    half = max(1, int(share * (values.shape[1] - 1)))
    return (values[:, half:-half] - (values[:, : -2 * half] + values[:, 2 * half :]) / 2).ravel()


def axis_line(region: Region, through: Floats, axis: int, most: int) -> Floats | None:
    way = np.eye(region.dim)[[axis]]
    start, end = (region.reach(through[None], side * way)[0] for side in (-1, 1))
    return region.finest_line(start, end, most)


def axis_leads(study: Study, data: Survey, emulator: Emulator, threshold: float) -> list[Lead]:
    """A step or ridge in one variable shows in all the survey's points at once, which is worth many
    lines: what the fit leaves is averaged at each value of the variable."""
    region, found = study.region, []
    for axis in range(region.dim):
        if (line := axis_line(region, region.centre, axis, POINTS)) is not None:
            units = region.to_unit(line)
            places = units[:, axis]
            nearest = np.searchsorted((places[1:] + places[:-1]) / 2, data.units[:, axis])
            counts = np.maximum(np.bincount(nearest, minlength=len(line)), 1)
            profile = emulator(units) + np.bincount(nearest, emulator.residuals, len(line)) / counts
            found += leads(line, profile[None], threshold)
    return found
