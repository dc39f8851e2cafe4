"""The public `ConvexRegressor`: the estimator, plus the progress bar that only we may draw."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from simconvex.report.progress import drawn_bar
from solvers_adapter.regression import estimator

QUIET_SECONDS = 2.0


class ConvexRegressor(estimator.ConvexRegressor):
    __doc__ = estimator.ConvexRegressor.__doc__

    @contextlib.contextmanager
    def _reporter(self) -> Iterator[Callable[[float], None] | None]:
        if self.progress is not None or not (sys.stderr and sys.stderr.isatty()):
            yield self.progress
            return
        started, update = time.perf_counter(), None
        with contextlib.ExitStack() as stack:

            def report(share: float) -> None:
                nonlocal update
                if time.perf_counter() - started >= QUIET_SECONDS:
                    update = update or stack.enter_context(drawn_bar(100, "per cent"))
                    update("convex fit", round(100 * share))

            yield report
