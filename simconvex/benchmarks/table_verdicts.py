"""Calibration of a table's verdict: `design`, filled in from functions of known shape."""

from dataclasses import replace
from typing import Any

from convexity_detector.design.points import table_design
from convexity_detector.recorded.judging import judge_recorded
from convexity_detector.recorded.runs import Recorded
from problems.shapes.noisy import NoisyShape, Shape
from problems.subject import make_subject
from problems.validation import finite_number
from simconvex.benchmarks.measuring import Progress, map_over
from simconvex.benchmarks.suite import SMOOTH
from simconvex.report.listing import Listing
from simconvex.workflows.diagnose_table import MOST_POINTS

VERDICTS = ("convex", "not_convex", "inconclusive")


def run(progress: Progress, seeds: int, replications: int, noise: float, jobs: int) -> Listing:
    suite = [replace(shape, level=finite_number("noise", noise)) for shape in SMOOTH]
    cases = [(shape, seed, replications) for shape in suite for seed in range(seeds)]
    groups: dict[tuple[str, str], list[str]] = {}
    for (shape, _, _), verdict in zip(cases, map_over(judge, cases, jobs, progress), strict=True):
        size = "1 to 2" if shape.dim <= 2 else "3 to 8" if shape.dim <= 8 else "10 to 20"
        groups.setdefault((shape.kind, size), []).append(verdict)
    rows: list[dict[str, Any]] = [
        {"truth": kind, "variables": size} | {name: verdicts.count(name) for name in VERDICTS}
        for (kind, size), verdicts in groups.items()
    ]
    rows.sort(key=lambda row: ("not" in row["truth"], row["truth"], int(row["variables"][:2])))
    return Listing("tables", rows, {"seeds": seeds, "replications": replications, "noise": noise})


def judge(shape: Shape, seed: int, replications: int) -> str:
    function = NoisyShape(shape, seed)
    subject = make_subject(function, function.bounds)
    points = table_design(subject.region, None, seed, MOST_POINTS)
    runs = list(subject.oracle(seed).sample(points, range(replications)).T)
    recorded = Recorded(points, runs, shared=True)
    return judge_recorded(recorded, maximize=False, tolerance=None, seed=seed)[0].verdict
