"""The folder of one check or solve: who may write there, and what is written."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from problems.arrays import Floats
from problems.errors import InputError
from problems.functions.parameters import numbered
from problems.regions.choice import Choice
from problems.study.failures import Failure
from problems.study.store import Store
from problems.subject import Subject
from problems.validation import flag
from simconvex.results.answer import Answer
from simconvex.results.diagnosis import Commands, Diagnosis
from simconvex.results.plain import plain
from simconvex.results.trade_off import TradeOff
from simconvex.storage.extras import EXTRAS
from simconvex.storage.failed_runs import FAILURES
from simconvex.storage.files import (
    UNFINISHED,
    csv_text,
    read_json,
    write_json,
    write_together,
    writing_to,
)
from simconvex.storage.identity import code_of
from simconvex.storage.lock import holding
from simconvex.storage.note_file import NOTES
from simconvex.storage.runs import PARTS, RUNS, WITH_GRADIENTS, RunFiles, array_bytes
from simconvex.storage.saved_results import (
    ANSWER,
    DETAILS,
    DIAGNOSIS,
    LOCAL,
    SURROGATE,
    TRADE_OFF,
    answer_files,
    diagnosis_files,
    trade_off_files,
)
from simconvex.storage.spot_checks import changed_extras, verify

MANIFEST, REPORT, RUNS_AS_TEXT = "run.json", "report.html", "simulated.csv"
FIGURES = (
    "probability",
    "witness",
    "design",
    "effects",
    "surrogate",
    "crn",
    "progress",
    "basins",
    "limits",
    "trade_off",
)
FIGURE_FORMATS = ("png", "pdf", "svg")
RESULTS = (
    *(LOCAL + name for name in (DIAGNOSIS, SURROGATE, DETAILS)),
    *(ANSWER, TRADE_OFF, DIAGNOSIS, SURROGATE, DETAILS, REPORT, RUNS_AS_TEXT),
    *(f"figures/{name}.{kind}" for name in FIGURES for kind in FIGURE_FORMATS),
)


@dataclass(frozen=True)
class RunFolder:
    path: Path
    resume: bool = False
    overwrite: bool = False
    figures: str = "png"
    commands: Commands | None = None

    def require_permission(self) -> None:
        if self.resume and self.overwrite:
            raise InputError("resume keeps a run and overwrite discards it; choose one")
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; name a folder")
        has_run = (self.path / MANIFEST).exists()
        if self.overwrite or (self.resume and has_run):
            return
        if has_run:
            raise InputError(
                f"{self.path} already holds a run; add --resume to carry on with it, --overwrite "
                "to discard it, or use another folder"
            )
        if taken := [
            name
            for name in (RUNS, WITH_GRADIENTS, EXTRAS, NOTES, FAILURES, PARTS, *RESULTS)
            if (self.path / name).exists()
        ]:
            raise InputError(
                f"{self.path / taken[0]} is in the way; add --overwrite, or use another folder"
            )

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Needed for any writing."""
        with holding(self.path):
            self.require_permission()  # Again, since another check may have come and gone.
            yield

    def resumes_without_seeds(self) -> bool:
        """Whether this carries on a run of version 0.1, whose random numbers must stay the same."""
        has_run = self.resume and (self.path / MANIFEST).exists()
        return has_run and not read_json(self.path / MANIFEST).get("gives_seeds")

    @contextlib.contextmanager
    def storing(
        self, store: Store, subject: Subject, identity: dict[str, Any]
    ) -> Iterator[RunFiles]:
        """`identity` must not change on resuming. The code may, since a crash may need a fix."""
        oracle, usage, code = store.oracle, subject.usage, code_of(subject.model)
        columns = ["replication", *(usage.names or numbered(oracle.dim)), *oracle.outputs]
        manifest = plain({"identity": identity, "code": code, "columns": columns})
        manifest["gives_seeds"] = usage.gives_seeds
        # Not before a run has succeeded: a bad request or model must cost nothing that was there.
        runs = RunFiles(store, self.path, lambda: self._begin(manifest))
        if self.resume and (self.path / MANIFEST).exists():
            before = read_json(self.path / MANIFEST)
            self._require_same(before.get("identity"), manifest["identity"])
            runs.recall()
            runs.warnings += verify(runs, was_edited=(was_edited := before.get("code") != code))
            if was_edited:
                runs.forget_extras(changed_extras(store))
            else:  # No repeated run would show an edit of the moves.
                runs.notes.recall()
            if store.on_failure != "stop" and not was_edited:  # Or else they may have been mended.
                runs.recall_failures()
        try:
            yield runs
        except BaseException as error:
            if runs.has_begun:
                with contextlib.suppress(InputError):
                    runs.flush()
                error.add_note(f"The runs so far are in {self.path}; add --resume to carry on")
            raise

    def save(self, diagnosis: Diagnosis, runs: RunFiles) -> Diagnosis:
        diagnosis = replace(diagnosis, warnings=[*diagnosis.warnings, *runs.warnings])
        return self._save_results(diagnosis, self._merged(runs))

    def save_answer(self, answer: Answer, runs: RunFiles) -> Answer:
        from simconvex.report.page import answer_page

        answer = replace(answer, warnings=[*answer.warnings, *runs.warnings])
        files, figures = self._merged(runs) | answer_files(answer), answer.figures()
        self._write(files, answer_page(answer, figures), figures)
        return answer

    def save_trade_off(self, result: TradeOff, runs: RunFiles) -> TradeOff:
        from simconvex.report.page import trade_off_page

        result = replace(result, warnings=[*result.warnings, *runs.warnings])
        files, figures = self._merged(runs) | trade_off_files(result), result.figures()
        self._write(files, trade_off_page(result, figures), figures)
        return result

    def save_table(self, diagnosis: Diagnosis, rows: Floats) -> Diagnosis:
        names = diagnosis.columns or {}
        columns = ["replication", *names["x"], names["y"]]
        identity = {
            "problem": diagnosis.problem,
            "seed": diagnosis.seed,
            "maximize": diagnosis.maximize,
        }
        if self.resume and (self.path / MANIFEST).exists():
            self._require_same(read_json(self.path / MANIFEST).get("identity"), identity)
        self._begin({"identity": identity, "columns": columns})
        return self._save_results(diagnosis, {RUNS: array_bytes(rows)})

    def _merged(self, runs: RunFiles) -> dict[str, bytes]:
        runs.merge()
        manifest, failures = read_json(self.path / MANIFEST), list(runs.store.failed.values())
        choices = [own and Choice(own) for own in manifest["identity"].get("choices") or ()]
        return {RUNS_AS_TEXT: _runs_as_text(manifest["columns"], runs.rows(), failures, choices)}

    def _save_results(self, diagnosis: Diagnosis, files: dict[str, bytes]) -> Diagnosis:
        from simconvex.report.page import report_page

        diagnosis = replace(diagnosis, details=replace(diagnosis.details, commands=self.commands))
        figures = diagnosis.figures()
        self._write(files | diagnosis_files(diagnosis), report_page(diagnosis, figures), figures)
        return diagnosis

    def _write(self, files: dict[str, bytes], page: str, figures: dict[str, Any]) -> None:
        from simconvex.report.drawing import image_bytes

        files[REPORT] = page.encode(errors="replace")
        for name, figure in figures.items():
            content = figure.png if self.figures == "png" else image_bytes(figure, self.figures)
            files[f"figures/{name}.{self.figures}"] = content
        write_together(self.path, files)
        self._remove([name for name in RESULTS if name not in files] + [PARTS])

    def _begin(self, manifest: dict[str, Any]) -> None:
        if self.overwrite:  # The manifest goes last: no run is ever without the one it belongs to.
            self._remove([*RESULTS, PARTS, FAILURES, EXTRAS, NOTES, WITH_GRADIENTS, RUNS, MANIFEST])
        write_json(self.path / MANIFEST, manifest)

    def _remove(self, names: list[str]) -> None:
        for name in names:
            with writing_to(path := self.path / name):
                if name == PARTS and path.is_dir():
                    shutil.rmtree(path)
                path.unlink(missing_ok=True)
                path.with_name(path.name + UNFINISHED).unlink(missing_ok=True)

    def _require_same(self, before: Any, now: dict[str, Any]) -> None:
        for name, value in now.items():
            if (earlier := before.get(name) if isinstance(before, dict) else None) != value:
                if isinstance(value, dict) and isinstance(earlier, dict):
                    name = next(k for k in value | earlier if value.get(k) != earlier.get(k))
                    earlier, value = earlier.get(name), value.get(name)
                raise InputError(
                    f"{self.path} holds a run with {name} {earlier}, not {value}; ask for the "
                    "same, or use another folder"
                )


def as_folder(out: Any, *, resume: bool = False, overwrite: bool = False) -> RunFolder | None:
    """The folder that `out` names, once it is known that a check may write there."""
    if out is None:
        if resume or overwrite:
            raise InputError("resume and overwrite need out, the folder of the run")
        return None
    if isinstance(out, str | os.PathLike):
        out = RunFolder(Path(out), flag("resume", resume), flag("overwrite", overwrite))
    if not isinstance(out, RunFolder):
        raise InputError(f"out must be the path of a folder, not {out!r}")
    out.require_permission()
    return out


def _runs_as_text(
    columns: list[str], rows: Floats, failures: list[Failure], choices: list[Choice | None]
) -> bytes:
    """Only if some run failed is there a column for the status."""
    status = ["status" + "_" * ("status" in columns)] * bool(failures)
    header = csv_text([dict.fromkeys(columns + status)]).splitlines()[0]
    names = {
        k: [csv_text([{label: None}]).removesuffix('\r\n""\r\n') for label in choice.labels]
        for k, choice in enumerate(choices)
        if choice and choice.is_named
    }

    def cells(row: list[float]) -> list[str]:
        return [names[k][int(x)] if k in names else repr(x) for k, x in enumerate(row)]

    lines = [
        ",".join([str(int(number)), *cells(rest), *["ok"] * len(status)])
        for number, *rest in rows.tolist()
    ]
    for point, number, cause, _ in failures:
        blanks = [""] * (len(columns) - 1 - len(point))
        said = csv_text([{cause: None}]).splitlines()[0]
        lines.append(",".join([str(number), *cells(point.tolist()), *blanks, said]))
    return "\n".join([header, *lines, ""]).encode()
