"""Effects from the lines that a study has run, and from a few more where those do not tell."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from convexity_detector.effects.labels import FEWEST_LINES, Reading, Variable, read_output
from convexity_detector.effects.lines import (
    MOST_NAMES,
    axis_of,
    bases,
    crosses,
    line_through,
    stretches_in,
)
from convexity_detector.effects.moves import Line
from convexity_detector.effects.result import Effect, Effects
from convexity_detector.effects.unseen import FEWEST_REPLICATIONS, Unseen, unseen_in
from problems.arrays import Floats
from problems.errors import ModelError
from problems.study import Request, Study
from problems.study.failures import PointsFailed
from problems.study.runs import Block
from problems.subject import Subject

SHARE = 0.15
"""Of the runs that the verdict took."""
FLOOR_EACH, MOST_FLOOR = 90, 900
"""Runs for each variable, and for all of them, that are allowed however cheap the verdict was."""
PLANS = ((7, 9), (5, 9), (4, 9), (3, 9), (3, 7), (3, 5))
"""New lines for each variable, and points on each. The first that can be paid for is run."""
FIRST_SHARES = {7: 0.5, 5: 0.8}
"""In noise, the most of the runs that so many lines may take. The rest go where they are needed."""
FIRST_REPLICATIONS = 6
"""Of a variable's new lines together, with at least two of each, so that the noise is known."""
SPARE_BASES = 12
"""Under constraints or on a small lattice, many give no line or the same one."""
OUTPUTS_WORTH_RUNS = 8
"""Further outputs get what the runs for these tell."""
MOST_ROUNDS, ROUNDS_BETWEEN = 7, 3
"""A round doubles the replications. The first few also look between a rise and a fall."""


def allowance(verdict_runs: int, variables: int) -> int:
    """None after a check that ran nothing, since it has not seen that runs are independent."""
    floor = min(FLOOR_EACH * variables, MOST_FLOOR) if verdict_runs else 0
    return max(int(SHARE * verdict_runs), floor)


def effects_of(study: Study, subject: Subject, runs: int, best: Floats | None = None) -> Effects:
    """It makes at most so many `runs`, which this study's own table shows like any others."""
    if study.conduct.may_carry_state:
        return Effects()
    survey, failure = _Survey(study, subject), None
    try:
        with study.stage("effects"), study.capped(min(runs, study.remaining)):
            if runs and subject.region.dim:
                survey.top_up(best)
    except PointsFailed as error:
        failure = error.failures[0].message
    except ModelError as error:
        failure = str(error)
    region, found = subject.region, {}
    unread = [Effect("flat" if fixed else "unclear") for fixed in region.lower == region.upper]
    for output, readings in survey.read().items():
        found[output] = dict(zip(subject.variables, unread, strict=True))
        found[output] |= {name: own.effect for name, own in readings.items()}
    return Effects(found, failure)


@dataclass(eq=False)
class _Track:
    """A line's points, and every output of its runs."""

    points: Floats
    numbers: list[int] = field(default_factory=list)
    blocks: list[dict[str, Floats]] = field(default_factory=list)

    @property
    def is_worth_deepening(self) -> bool:
        """A scan across the whole region has so many points that it would take all the runs."""
        return len(self.numbers) > 1 and len(self.points) <= MOST_NAMES

    def values(self, output: str) -> Floats:
        shapes = (next(iter(block.values())).shape for block in self.blocks)
        pairs = zip(self.blocks, shapes, strict=True)
        return np.vstack([block.get(output, np.full(shape, np.nan)) for block, shape in pairs])


class _Survey:
    def __init__(self, study: Study, subject: Subject) -> None:
        self._study, self._region, self._names = study, subject.region, subject.variables
        self._tracks: dict[int, dict[bytes, _Track]] = defaultdict(dict)
        self._outputs: dict[str, None] = {}
        self._unseen = _unseen_by_output(study)
        blocks = study.runs.blocks
        for block in blocks[:1]:  # So that the outputs have their names even without a line.
            self._outputs |= dict.fromkeys(study.by_name(block.points, block.replications[:1]))
        for block in blocks:
            for points in stretches_in(block.points):
                if (axis := axis_of(points)) is None:
                    continue
                if points.tobytes() in self._tracks[axis] or crosses(self._region, points, axis):
                    self._note(axis, points, block.replications)

    def top_up(self, best: Floats | None) -> None:
        if not (count := self._run_first_lines(best)):
            return
        for number in range(MOST_ROUNDS):
            readings, batch, later = self.read(OUTPUTS_WORTH_RUNS), [], []
            for axis in self._region.free.tolist():
                own = [found[self._names[axis]] for found in readings.values()]
                between = [one.between for one in own if one.between is not None]
                new = self._new_lines(axis, between, count, 1) if number < ROUNDS_BETWEEN else []
                batch += [(axis, points, self._study.replications_in(2)) for points in new]
                if not new and any(one.effect.label == "unclear" for one in own):
                    batch += self._deeper(axis)
                elif not new and any(one.wants_runs for one in own):
                    later += self._deeper(axis)
            if not self._run(self._within_means(batch + later)):
                return

    def read(self, most_outputs: int | None = None) -> dict[str, dict[str, Reading]]:
        return {output: self._read(output) for output in list(self._outputs)[:most_outputs]}

    def _read(self, output: str) -> dict[str, Reading]:
        region, variables = self._region, {}
        sizes = (region.steps + 1).tolist()
        for place, axis in enumerate(region.free.tolist()):
            fewest = int(min(FEWEST_LINES, math.prod(sizes[:place] + sizes[place + 1 :])))
            lines, is_ordered = self._lines(axis, output), not region.unordered[axis]
            variables[self._names[axis]] = Variable(lines, fewest, is_ordered)
        return read_output(variables, self._unseen.get(output, Unseen()))

    def _lines(self, axis: int, output: str) -> list[Line]:
        """A replication counts only if it gave this output at every point."""
        lines = []
        for track in self._tracks[axis].values():
            values = track.values(output)
            numbers, rows = np.unique(track.numbers, return_index=True)
            is_whole = np.isfinite(values[rows]).all(axis=1)
            if is_whole.sum() >= self._study.replications_in(2):
                places = self._region.coordinates.values(track.points)[:, axis]
                lines.append(
                    Line(places, values[rows[is_whole]], numbers[is_whole], track.points[0])
                )
        return lines

    def _run_first_lines(self, best: Floats | None) -> int:
        """It returns the points on each, or 0 if no plan can be paid for. The search's own lines
        keep to the middle of the region, so they cannot stand in for these."""
        study, region = self._study, self._region
        rng = np.random.default_rng([study.seed, 24])
        held = list(bases(region, best, PLANS[0][0] + SPARE_BASES, rng))
        for lines, count in PLANS:
            share = 1.0 if study.is_exact else FIRST_SHARES.get(lines, 1.0)
            batch, room = [], share * study.affordable
            for axis in region.free.tolist():
                new = self._new_lines(axis, held, count, lines)
                depth = max(2, math.ceil(FIRST_REPLICATIONS / max(len(new), 1)))
                batch += [(axis, points, study.replications_in(depth)) for points in new]
                if _cost(batch) > room:
                    break
            else:
                self._run(batch)
                return count
        return 0

    def _new_lines(self, axis: int, held: list[Floats], count: int, most: int) -> list[Floats]:
        new: dict[bytes, Floats] = {}
        for base in held:
            points = line_through(self._region, base, axis, count)
            if points is not None and points.tobytes() not in self._tracks[axis]:
                new[points.tobytes()] = points
            if len(new) == most:
                break
        return list(new.values())

    def _deeper(self, axis: int) -> list[tuple[int, Floats, int]]:
        """The shallowest lines get twice their replications."""
        tracks = [own for own in self._tracks[axis].values() if own.is_worth_deepening]
        if self._study.is_exact or not tracks:
            return []
        depth = 2 * min(len(own.numbers) for own in tracks)
        short = [own for own in tracks if len(own.numbers) < depth]
        return [(axis, own.points, depth - len(own.numbers)) for own in short]

    def _within_means(self, batch: list[tuple[int, Floats, int]]) -> list[tuple[int, Floats, int]]:
        """As much of each as can be paid for, or else as many of them."""
        room, kept = self._study.affordable, []
        share = min(1.0, room / max(_cost(batch), 1))
        for axis, points, count in batch:
            count = max(min(count, 2), int(share * count))
            if count * len(points) <= room:
                kept.append((axis, points, count))
                room -= count * len(points)
        return kept

    def _run(self, batch: list[tuple[int, Floats, int]]) -> bool:
        """Each line has replications of its own, so that their average is less noisy."""
        requests = [Request(points, self._study.fresh(count)) for _, points, count in batch]
        try:
            if requests:
                self._study.run(requests)
        finally:  # What was run before the time ran out, or before a failure, still counts.
            for (axis, points, _), request in zip(batch, requests, strict=True):
                self._note(axis, points, request.replications)
        return bool(batch)

    def _note(self, axis: int, points: Floats, numbers: range) -> None:
        numbers = range(1) if self._study.is_exact else numbers
        track = self._tracks[axis].setdefault(points.tobytes(), _Track(points))
        track.numbers += numbers
        track.blocks.append(self._study.by_name(points, numbers))
        self._outputs |= dict.fromkeys(track.blocks[-1])


def _unseen_by_output(study: Study) -> dict[str, Unseen]:
    """From the points that the check gave many replications, whichever way they lie."""
    asked: dict[bytes, list[Block]] = defaultdict(list)
    for block in () if study.is_exact else study.runs.blocks:
        if len(block.points) > 1:
            asked[block.points.tobytes()].append(block)
    tracks = []
    for blocks in asked.values():
        if sum(len(block.replications) for block in blocks) >= FEWEST_REPLICATIONS:
            found = [study.by_name(block.points, block.replications) for block in blocks]
            tracks.append(_Track(blocks[0].points, blocks=found))
    outputs = {name for track in tracks for block in track.blocks for name in block}
    return {name: unseen_in(track.values(name) for track in tracks) for name in outputs}


def _cost(batch: list[tuple[int, Floats, int]]) -> int:
    return sum(len(points) * count for _, points, count in batch)
