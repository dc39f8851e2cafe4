"""The harness's stages: warm starts, macroreplications, the best known solution, final scores."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from problems.arrays import Floats
from problems.errors import InputError, ModelError
from problems.execution.workers import WorkerDied
from problems.simopt.macroreplication import Trace, run_macroreplication
from problems.simopt.problem_oracle import started_at
from problems.simopt.replication import integer_variables, random_solutions
from simconvex.comparison.journal import Journal
from simconvex.results.diagnosis import start_of
from simconvex.results.scores import Outcome, outcome_of
from simconvex.storage.files import digest
from simconvex.storage.identity import code_of, factors_of
from simconvex.version import __version__
from simconvex.workflows.diagnose import diagnose
from solvers_adapter.scoring import Judge, Reference, curve_values, final_scores, find_reference
from solvers_adapter.solvers.starts import safe_start

DIAGNOSIS_SEED = 2**20
"""Far from any macroreplication's, so that no solver meets the sample that chose its start."""


@dataclass(frozen=True, eq=False)
class Entry:
    problem: str
    label: str
    solver: Any
    warm_start: dict[str, Any] | None
    number: int


class Harness:
    def __init__(
        self, journal: Journal, problems: dict[str, Any], postreplications: int, progress: Any
    ) -> None:
        self.journal, self.problems, self.progress = journal, problems, progress
        self.postreplications = postreplications
        for problem in problems.values():
            journal.workers.require_own_numbers(partial(_sample_runs, problem))
        self.identities = {
            name: digest(name, identity_of(problem)) for name, problem in problems.items()
        }

    def warm_starts(self) -> dict[str, dict[str, Any]]:
        tasks = {name: ((), partial(_warm_start, self.problems[name])) for name in self.problems}
        return self._for_each_problem("diagnosing", tasks)

    def score(self, entries: list[Entry]) -> tuple[list[Outcome], dict[str, Reference]]:
        size, traces, values = self.postreplications, {}, {}
        solvers = {entry.label: entry.solver for entry in entries}
        codes = {label: code_of(solver) for label, solver in solvers.items()}
        solving = {(e.problem, e): self._solving(e, codes[e.label]) for e in entries}
        solved = self._stage("solving", solving)
        for (name, entry), result in solved.items():
            if isinstance(result, WorkerDied):
                start = [float(x) for x in self.problems[name].factors["initial_solution"]]
                result = asdict(Trace([0], [start], 0, 0.0, str(result))) | {"values": [None]}
            values[entry] = result["values"]
            traces[entry] = Trace(**{key: result[key] for key in result if key != "values"})
        groups: dict[tuple[str, int], list[Entry]] = {}
        for entry in entries:
            groups.setdefault((entry.problem, entry.number), []).append(entry)

        racing = {}
        for name in dict.fromkeys(entry.problem for entry in entries):
            finals = [traces[e].solutions[-1] for e in entries if e.problem == name]
            race = partial(find_reference, self.problems[name], finals, size)
            racing[name] = (finals, size), race
        raced = self._for_each_problem("racing", racing)
        references = {name: Reference(**fields) for name, fields in raced.items()}

        scoring = {}
        for (name, number), group in groups.items():
            facts = references[name], [traces[e].solutions[-1] for e in group], number, size
            task = partial(final_scores, self.problems[name], *facts)
            scoring[name, number] = facts, task
        outcomes = {}
        for (name, number), scores in self._stage("scoring", scoring).items():
            if isinstance(scores, WorkerDied):
                raise ModelError(f"{name} failed in its post-replications: {scores}")
            for entry, shortfall in zip(groups[name, number], scores[1], strict=True):
                outcomes[entry] = outcome_of(
                    self.problems[name],
                    references[name],
                    traces[entry],
                    values[entry],
                    best_value=scores[0],
                    shortfall=shortfall,
                    problem=name,
                    solver=entry.label,
                    diagnosis_runs=entry.warm_start and entry.warm_start["runs"],
                    macroreplication=number,
                )
        return [outcomes[entry] for entry in entries], references

    def _solving(self, entry: Entry, code: str) -> tuple[Any, Callable[[], Any]]:
        solver, start = entry.solver, entry.warm_start and entry.warm_start["start"]
        settings = start, entry.number, self.postreplications
        facts = entry.label, code, solver.factors, settings
        return facts, partial(_solve, self.problems[entry.problem], solver, *settings)

    def _for_each_problem(self, stage: str, tasks: Mapping[str, tuple]) -> dict[str, Any]:
        done = self._stage(stage, {(name,): task for name, task in tasks.items()})
        for (name,), result in done.items():
            if isinstance(result, WorkerDied):
                raise ModelError(f"{name} failed while {stage}: {result}")
        return {name: result for (name,), result in done.items()}

    def _stage(self, stage: str, tasks: Mapping[Any, tuple]) -> dict:
        """`tasks` maps (problem's name, ...) to the facts that decide a result, and its task."""
        keys = {
            label: digest(stage, self.identities[label[0]], facts)
            for label, (facts, _) in tasks.items()
        }
        work = {keys[label]: task for label, (_, task) in tasks.items()}
        done = {}
        self.progress(stage, 0)
        for key, result in self.journal.results(work):
            done[key] = result
            self.progress(stage, 100 * len(done) // len(work))
        return {label: done[key] for label, key in keys.items()}


def _sample_runs(problem: Any) -> Floats:
    judge, runs = Judge(problem, 0), []
    for x in [judge.start, *random_solutions(problem, 3).tolist()]:
        with contextlib.nullcontext() if x == judge.start else contextlib.suppress(ModelError):
            runs.append(judge.outputs(x, 2))
    return np.array(runs)


def identity_of(problem: Any) -> list[Any]:
    """What a problem is, down to a few of its runs: a change that shows nowhere else, such as in a
    data file, shows there."""
    traits = problem.lower_bounds, problem.upper_bounds, problem.minmax, integer_variables(problem)
    return [
        [__version__, version("simoptlib"), code_of(problem), problem.factors, factors_of(problem)],
        [*traits, _sample_runs(problem)],
    ]


def _warm_start(problem: Any) -> dict[str, Any]:
    try:
        with threadpool_limits(1):  # As in a worker: other thread counts round differently.
            diagnosis = diagnose(problem, seed=DIAGNOSIS_SEED)
    except (InputError, ModelError) as error:
        return {"error": str(error)}
    start = start_of(diagnosis)
    return {"start": start, "runs": diagnosis.simulations, "error": None}


def _solve(problem: Any, solver: Any, start: Any, number: int, size: int) -> dict[str, Any]:
    start = start and safe_start(solver, started_at(problem, start))
    trace = run_macroreplication(started_at(problem, start), solver, number)
    values = curve_values(problem, trace.solutions, number, size)
    return asdict(trace) | {"values": values}
