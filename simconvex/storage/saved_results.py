"""Results as JSON files, and back. docs/reference.md describes the format."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from convexity_detector.bayes.sequential import Step
from convexity_detector.verdict.evidence import Evidence, Profile
from convexity_detector.verdict.finding import Finding
from convexity_detector.verdict.witness import Witness
from problems.errors import InputError
from problems.functions.runner import Usage
from problems.regions.choice import Choice
from problems.regions.coordinates import Coordinates
from problems.regions.in_logarithms import in_logarithms
from problems.regions.region import Region
from problems.subject import Subject
from simconvex.report.snippet import catalog_entry
from simconvex.results import answer as answers
from simconvex.results.answer import Answer, LocalCheck, LocalOptimum
from simconvex.results.diagnosis import Commands, Details, Diagnosis, later_fields
from simconvex.results.outputs import Alternative, outputs_from_json
from simconvex.results.trade_off import Step as TradeOffStep
from simconvex.results.trade_off import TradeOff
from simconvex.storage.files import digest, json_bytes, read_json, with_arrays
from simconvex.storage.saved_effects import read_effects
from simconvex.storage.saved_surrogate import read_surrogate, surrogate_content
from solvers_adapter.solvers.advice import Advice

DIAGNOSIS, SURROGATE, DETAILS = "diagnosis.json", "surrogate.json", "details.json"
ANSWER, TRADE_OFF = "answer.json", "trade_off.json"
LOCAL = "local_"
"""Before the names of the files about a box round the answer."""


def diagnosis_files(diagnosis: Diagnosis, prefix: str = "") -> dict[str, bytes]:
    facts, kept = diagnosis.to_dict(), diagnosis.details
    # The digest ties the files together, so that a mixture of two runs is never taken for one.
    mark = {"diagnosis_digest": digest(facts)}
    details = {
        "evidence": kept.evidence,
        "catalog_entry": catalog_entry(kept.subject.model),
        "response": kept.subject.response,
        "simulation_seconds": kept.simulation_seconds,
        "reproduce": kept.program,
        "command": kept.commands and kept.commands.reproduce,
        "same_problem": kept.commands and kept.commands.check,
        "solve_command": kept.commands and kept.commands.solve,
        "versions": kept.versions,
        "wider_bounds": kept.wider_bounds,
        "effects": kept.effects,
        "names": kept.subject.usage.names,
    }
    files = {DETAILS: json_bytes(mark | details)}
    if diagnosis.surrogate is not None:
        files[SURROGATE] = json_bytes(mark | surrogate_content(diagnosis.surrogate))
    files[DIAGNOSIS] = json_bytes(facts, indent=1)
    return {prefix + name: content for name, content in files.items()}


def answer_files(answer: Answer) -> dict[str, bytes]:
    files = {} if answer.diagnosis is None else diagnosis_files(answer.diagnosis)
    if answer.local_check and (local := answer.local_check.diagnosis):
        files |= diagnosis_files(local, LOCAL)
    return files | {ANSWER: json_bytes(answer.to_dict(), indent=1)}


def trade_off_files(result: TradeOff) -> dict[str, bytes]:
    return {TRADE_OFF: json_bytes(result.to_dict(), indent=1)}


def load(folder: str | os.PathLike) -> Any:
    """The `Diagnosis` that a check wrote to this folder, with its surrogate and figures; the
    result of `solve` or `trade_off`; or the surrogate of `fit`. It runs no code that it finds."""
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"give the path of a folder, not {folder!r}")
    path = Path(folder)
    if path.name in (ANSWER, TRADE_OFF, DIAGNOSIS, SURROGATE) and path.is_file():
        path = path.parent
    if (path / TRADE_OFF).is_file():
        return _load_trade_off(path)
    if (path / ANSWER).is_file():
        return _load_answer(path)
    if not (path / DIAGNOSIS).is_file():
        if (path / "run.json").exists():
            raise InputError(f"the run in {path} is not finished; repeat its command with --resume")
        if (path / "index.csv").exists():
            raise InputError(f"{path} holds several checks; load one of its folders")
        if not (path / SURROGATE).is_file():
            raise InputError(f"{path} holds no result; give a folder that --out has written")
        content = read_json(path / SURROGATE)
        with _damage(path):
            lower, upper = np.array(content["bounds"], dtype=float).T
            return read_surrogate(
                content, Region(lower, upper, np.zeros(len(lower), bool), "table")
            )
    return _load_diagnosis(path, read_json(path / DIAGNOSIS))


def _load_trade_off(path: Path) -> TradeOff:
    facts = read_json(path / TRADE_OFF)
    with _damage(path):
        steps = [
            with_arrays(
                TradeOffStep,
                own,
                interval=own["interval"] and tuple(own["interval"]),
                outputs=outputs_from_json(own["outputs"]),
            )
            for own in facts["steps"]
        ]
        del facts["format_version"]
        facts["steps"] = steps
        return TradeOff(**facts)


def _load_answer(path: Path) -> Answer:
    facts = read_json(path / ANSWER)
    with _damage(path):
        local = facts["local_check"]
        arrays = {key: np.array(facts[key], dtype=float) for key in ("start", "x")}
        pairs = {key: tuple(facts[key]) for key in ("interval", "improvement_interval")}
        lists = ("constraint_intervals", "progress", "bound_progress")
        rebuilt: dict[str, Any] = (
            arrays
            | pairs
            | {key: list(map(tuple, facts[key])) for key in lists}
            | {
                "diagnosis": facts["diagnosis"] and _load_diagnosis(path, facts["diagnosis"]),
                "local_optima": [
                    with_arrays(LocalOptimum, own, interval=tuple(own["interval"]))
                    for own in facts["local_optima"]
                ],
                "local_check": local and _local_check(path, local),
            }
        )
        if "outputs" in facts:
            rebuilt["outputs"] = outputs_from_json(facts["outputs"])
            rebuilt["alternatives"] = [
                Alternative(**own | {"outputs": outputs_from_json(own["outputs"])})
                for own in facts["alternatives"]
            ]
        state = {key: value for key, value in (facts | rebuilt).items() if key != "format_version"}
        return Answer(**answers.later_fields(state) | state)


def _local_check(path: Path, facts: dict[str, Any]) -> LocalCheck:
    diagnosis = facts.get("diagnosis") and _load_diagnosis(path, facts["diagnosis"], LOCAL)
    rebuilt: dict[str, Any] = {"bounds": list(map(tuple, facts["bounds"])), "diagnosis": diagnosis}
    return LocalCheck(**facts | rebuilt)


def _load_diagnosis(path: Path, facts: dict[str, Any], prefix: str = "") -> Diagnosis:
    names = [DETAILS, SURROGATE] if facts.get("surrogate") else [DETAILS]
    details, *fitted = parts = [read_json(path / (prefix + name)) for name in names]
    if any(part.get("diagnosis_digest") != digest(facts) for part in parts):
        raise InputError(
            f"the files in {path} were edited, or come from different runs; repeat its check with "
            "--resume, which writes them again from the stored runs"
        )
    with _damage(path):
        return _diagnosis(facts, details, fitted)


@contextlib.contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"a file in {path} is damaged ({error!r}); restore it, or check again with --resume"
        ) from error


def _diagnosis(facts: dict[str, Any], details: dict[str, Any], fitted: list[dict]) -> Diagnosis:
    model, region = _model_and_region(facts, details["catalog_entry"])
    region = in_logarithms(region, facts.get("log") or None, facts.get("variables", ()), [])
    lacks_constraints = facts["constrained"] and model is None
    surrogate = read_surrogate(fitted[0], region.in_values, lacks_constraints) if fitted else None
    commands = Commands.of_version_1(details["command"], details["same_problem"])
    if commands is not None and "solve_command" in details:
        commands = dataclasses.replace(commands, solve=details["solve_command"])
    subject = Subject.of(facts["problem"], region, facts["maximize"], details["response"], model)
    if names := details.get("names") or (facts["columns"] and facts["columns"]["x"]):
        subject = dataclasses.replace(subject, usage=(usage := Usage(tuple(names))))
        if surrogate is not None:
            named = dataclasses.replace(surrogate.subject, usage=usage)
            surrogate = dataclasses.replace(surrogate, subject=named)
    evidence = details["evidence"]
    if evidence is not None:
        profile = evidence["profile"] and with_arrays(Profile, evidence["profile"])
        evidence = with_arrays(
            Evidence, evidence, profile=profile, inner=np.array(evidence["inner"], int)
        )
    return with_arrays(
        Diagnosis,
        {},
        **later_fields(facts)
        | {key: value for key, value in facts.items() if key != "format_version"}
        | vars(_finding(facts))
        | {
            "bounds": region.in_values.bounds,
            "objective": _finding(facts["objective"]),
            "constraints": tuple(map(_finding, facts["constraints"])),
            "surrogate": surrogate,
            "advice": tuple(Advice(**advice) for advice in facts["advice"]),
        },
        details=Details(
            subject,
            evidence,
            details["reproduce"],
            details["simulation_seconds"],
            commands,
            details["versions"],
            [tuple(pair) for pair in details.get("wider_bounds") or ()] or None,
            read_effects(details.get("effects")),
        ),
    )


def _model_and_region(facts: dict[str, Any], entry: list | None) -> tuple[Any, Region]:
    """Only a problem of the catalog is built again; a user's code is never stored or run."""
    lower, upper = np.array(facts["bounds"], dtype=float).T
    choices = tuple(values and Choice(values) for values in facts.get("choices") or ())
    own = Coordinates.stepping(lower, facts.get("steps"), choices)
    whole = np.array(facts["integer"], bool)
    region = Region(own.of(lower), own.of(upper), whole, facts["bounds_source"], coordinates=own)
    if entry is None:
        return None, region
    from problems.simopt.inferred_region import region_of
    from simconvex.readers.named_problems import get_problem

    try:
        model = get_problem(entry[0], **entry[1])
        if facts["constrained"]:
            region = dataclasses.replace(region_of(model, region.bounds), source=region.source)
    except InputError:  # SimOpt has changed it. What was found still stands.
        return None, region
    return model, region


def _finding(facts: dict[str, Any]) -> Finding:
    witnesses = {
        key: facts[key]
        and with_arrays(Witness, facts[key], gap_interval=tuple(facts[key]["gap_interval"]))
        for key in ("witness", "minor_witness")
    }
    return with_arrays(
        Finding,
        {
            field.name: facts[field.name]
            for field in dataclasses.fields(Finding)
            if field.name in facts
        },
        **witnesses,
        history=tuple(Step(**step) for step in facts["history"]),
        local_bounds=facts["local_bounds"] and [tuple(pair) for pair in facts["local_bounds"]],
    )
