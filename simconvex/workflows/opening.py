"""A study's runs, from the model through any workers and into any folder."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from problems.errors import InputError, ModelError
from problems.execution.parallel import shared_among
from problems.execution.workers import Workers
from problems.study.store import Store
from problems.subject import Subject
from simconvex.report.text import point_text
from simconvex.storage.folder import RunFolder
from simconvex.storage.identity import identity_of
from simconvex.storage.runs import RunFiles
from simconvex.workflows.failing import OTHER_POLICIES


def as_stored(subject: Subject, folder: RunFolder | None) -> Subject:
    """With the random numbers that the folder's runs were made on."""
    if folder is None or not folder.resumes_without_seeds():
        return subject
    return replace(subject, usage=replace(subject.usage, gives_seeds=False))


@contextlib.contextmanager
def opened(
    subject: Subject,
    folder: RunFolder | None,
    *,
    seed: int,
    crn: bool = True,
    jobs: int,
    scheduler: str | None,
    on_failure: str,
) -> Iterator[tuple[Store, RunFiles | None]]:
    if on_failure == "avoid" and subject.region.is_choice.any():
        raise InputError(
            "avoiding failures cuts the region with flat faces, which mean nothing across a "
            "Choice; skip the runs that fail, or state where the model runs with constraints"
        )
    if on_failure == "avoid" and subject.region.logs:
        raise InputError(
            "avoiding failures cuts the region with flat faces, which logarithms would bend; "
            "leave log out, skip the runs that fail, or state where the model runs with constraints"
        )
    oracle = subject.oracle(seed, crn, with_gradients=True)
    try:
        with Workers(jobs, scheduler) as workers:
            store = Store(shared_among(workers, oracle), on_failure)
            if folder is None:
                yield store, None
                return
            identity = identity_of(subject, seed, bool(crn))
            with folder.held(), folder.storing(store, subject, identity) as files:
                yield store, files
    except ModelError as error:
        if error.point is not None and subject.choices:
            numbers, own = (point_text(error.point, 15, way) for way in ((), subject.choices))
            error.args = (str(error).replace(f"x = {numbers}", f"x = {own}", 1),)
        if error.cause is not None and on_failure == "stop":
            error.args = (f"{str(error).rstrip('.')}. {OTHER_POLICIES}",)
        raise
