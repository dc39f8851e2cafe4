"""From a table's cells to a finding: which runs can be used, and what to say of the others."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from convexity_detector.cone import cone_for
from convexity_detector.effects.from_table import effects_in
from convexity_detector.effects.result import Effects
from convexity_detector.recorded.judging import judge_recorded
from convexity_detector.recorded.runs import Recorded
from convexity_detector.recorded.summary import Summary, judge_summary
from convexity_detector.thresholds import FEWEST_REPLICATIONS_TO_PASS
from convexity_detector.verdict.evidence import Evidence
from convexity_detector.verdict.finding import Finding
from problems.arrays import Flags, Floats, Ints
from problems.errors import InputError
from simconvex.readers.table import Cells
from simconvex.report.text import point_text
from simconvex.tables.mixtures import remedies
from simconvex.tables.points import ONE_PATH, point_means


@dataclass(frozen=True, eq=False)
class Judged:
    finding: Finding
    evidence: Evidence | None
    points: Floats
    means: Floats
    counts: Floats
    """These three are of the runs that were tested."""
    shared: bool
    remark: str
    """To follow the finding's reason."""
    warnings: list[str]
    effects: Effects = field(default_factory=Effects)


def judge_table(cells: Cells, points: Floats, group: Ints, crn: bool, **settings: Any) -> Judged:
    """`settings` are `maximize`, `tolerance` and `seed`."""
    if cells.deviations is None:
        judged = _judge_runs(cells, points, group, crn, settings)
    else:
        summary = Summary.pooled(points, group, cells.y, cells.deviations, cells.weights)
        judged = _judge_summary(summary, cells.rows, group, settings)
    if judged.finding.verdict == "convex" and len(judged.points) < len(points):
        means = point_means(cells, group)[0]
        finding = _unless_belied(judged.finding, points, means, settings["maximize"])
        return replace(judged, finding=finding)
    if judged.evidence is None:
        return replace(judged, remark=judged.remark + _other_readings(cells, judged))
    return judged


def _judge_runs(
    cells: Cells, points: Floats, group: Ints, crn: bool, settings: dict[str, Any]
) -> Judged:
    given, remark = _arranged(cells, points, group, crn)
    recorded = given.without_copies()
    warnings = [ONE_PATH] * recorded.is_one_path
    if (copies := given.replications // recorded.replications) > 1:
        warnings.append(
            f"Every run is in the table {copies} times, so each was counted once. Seeds may have "
            "been reused; give each replication its own."
        )
    finding, evidence = judge_recorded(recorded, **settings)
    if finding.verdict == "inconclusive":
        remark += _wild_value(recorded)
    means, counts = (np.array([f(runs) for runs in recorded.runs], float) for f in (_mean, len))
    effects = effects_in(recorded, cells.facts()["y"], cells.variables)
    tested = given.points, means, counts
    return Judged(finding, evidence, *tested, given.shared, remark, warnings, effects)


def _judge_summary(whole: Summary, rows: Ints, group: Ints, settings: dict[str, Any]) -> Judged:
    enough = _has_enough(whole.counts)
    summary = Summary(*(part[enough] for part in vars(whole).values()))
    finding, evidence = judge_summary(summary, **settings)
    tested = summary.points, summary.means, summary.counts
    remark, warnings = _left_out(enough[group], rows, False), [ONE_PATH] * summary.is_one_path
    return Judged(finding, evidence, *tested, False, remark, warnings)


def _unless_belied(finding: Finding, points: Floats, means: Floats, maximize: bool) -> Finding:
    """Points with too few runs to test are still enough to withhold a pass."""
    gaps = cone_for(points).gaps((-means if maximize else means)[None])[0]
    if gaps.max() <= (finding.tolerance or 0) + cone_for(points).rounding_error(means):
        return finding
    reason = (
        f"The well-replicated points pass, but with the others there is a gap of {gaps.max():.3g} "
        f"at {points[gaps.argmax()].tolist()}. Give every point as many runs."
    )
    return replace(finding, verdict="inconclusive", reason=reason)


def _wild_value(recorded: Recorded) -> str:
    """A slip in one cell looks like noise, and more replications are the wrong cure for it."""
    squares = [(runs - np.median(runs)) ** 2 for runs in recorded.runs]
    k = int(np.argmax([own.max() for own in squares]))
    if recorded.replications < 10 or squares[k].max() <= sum(map(np.sum, squares)) / 2:
        return ""
    value, place = recorded.runs[k][squares[k].argmax()], point_text(recorded.points[k])
    return f" First, though: one run, y = {value:.10g} at {place}, makes most of the noise."


def _mean(runs: Floats) -> float:
    return float(np.sort(runs).mean())  # Sorted, so that even its rounding ignores the rows' order.


def _other_readings(cells: Cells, judged: Judged) -> str:
    """What a table with too little to judge may have been meant as."""
    if cells.layout.summary and cells.counts is None:
        return " To test these means, add a column n with the number of runs behind each."
    if cells.layout.is_guessed and cells.x.shape[1] > 1 and cone_for(judged.points).is_vacuous():
        return " If a column is an output or an id, name the variables with --x."
    if judged.counts.max() == 1 and cells.replications is None and cells.counts is None:
        return " If each row sums up several runs, give it columns called mean, sd and n."
    return ""


def _has_enough(counts: np.ndarray) -> Flags:
    """A stray point with a run or two must not drag all the others down to its count."""
    return counts >= min(FEWEST_REPLICATIONS_TO_PASS, 0.7 * float(np.median(counts)))


def _arranged(cells: Cells, points: Floats, group: Ints, crn: bool) -> tuple[Recorded, str]:
    """The runs by point, and a sentence on any that cannot be used."""
    labels, counts = cells.replications, np.bincount(group)
    shared = crn and labels is not None and np.bincount(labels).max() > 1
    order = np.lexsort((cells.y if labels is None or not shared else labels, group))
    enough = _has_enough(counts)
    kept = enough[group]
    if shared and labels is not None:
        _refuse_repeats(cells, group, labels, order)
        complete = np.bincount(labels[kept], minlength=labels.max() + 1) == enough.sum()
        if complete.sum() < min(FEWEST_REPLICATIONS_TO_PASS, counts[enough].min()):
            if cells.failed:
                recorded, remark = _arranged(cells, points, group, crn=False)
                return recorded, remark + (
                    f" Only {complete.sum()} replications finished at every point, so all runs "
                    "were taken as independent."
                )
            row = np.flatnonzero(kept & ~complete[labels])[0]
            raise InputError(
                f"row {cells.rows[row]} has replication {cells.labels[labels[row]]}, which other "
                f"points lack, and only {complete.sum()} are at every point; complete them, or, "
                "if the runs share no random numbers, say so with --no-crn"
            )
        kept &= complete[labels]
    order = order[kept[order]]
    runs = np.split(cells.y[order], np.flatnonzero(np.diff(group[order])) + 1)
    return Recorded(points[enough], runs, bool(shared)), _left_out(kept, cells.rows, bool(shared))


def _left_out(kept: Flags, rows: Ints, shared: bool) -> str:
    if kept.all():
        return ""
    noun = "rows" if len(np.unique(rows)) == len(rows) else "runs"
    return (
        f" Left out: {(~kept).sum():,} of the {noun}, such as {'in ' * (noun == 'runs')}row "
        f"{rows[kept.argmin()]}, whose point has too few runs"
        + (" or whose replication some point lacks." if shared else ".")
    )


def _refuse_repeats(cells: Cells, group: Ints, labels: Ints, order: Ints) -> None:
    """`order` sorts the entries by point and replication."""
    twice = np.flatnonzero((np.diff(group[order]) == 0) & (np.diff(labels[order]) == 0))
    if not len(twice):
        return
    k = twice[(np.diff(cells.y[order])[twice] != 0).argmax()]  # A pair that differs, if any does.
    first, second = order[k : k + 2]
    apart = [other for other in cells.others if other.codes[first] != other.codes[second]]
    fix = (
        "if rounding made two points equal, restore the exact x values, and otherwise delete or "
        "renumber one of the rows"
    )
    if other := min(apart, key=lambda own: len(own.values), default=None):
        fix += f". They differ in {other.name}: if it is no output, {remedies(other)}"
    raise InputError(
        f"rows {cells.rows[first]} and {cells.rows[second]} are both replication "
        f"{cells.labels[labels[first]]} of the same point; {fix}"
    )
