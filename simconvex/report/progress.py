"""A progress bar on standard error, which leaves nothing behind."""

import contextlib
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def drawn_bar(total: int, unit: str) -> Iterator[Callable[[str, int], None]]:
    """Yields a function of (stage, amount done)."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeRemainingColumn

    count = "{task.completed:,} of {task.total:,} " + unit
    left = TimeRemainingColumn(compact=True), "to go"
    console = Console(stderr=True)
    spinner = SpinnerColumn("line" if console.options.ascii_only else "dots")
    columns = spinner, "{task.description:<12}", BarColumn(20), count, *left
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda stage, done: bar.update(task, description=stage, completed=done)
