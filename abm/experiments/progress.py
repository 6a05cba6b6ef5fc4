"""A progress bar on the standard error stream, drawn only if that is a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn


@contextmanager
def progress_bar(
    label: str, total: int, shown: bool, done: int = 0
) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each unit of work."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    hidden = not (shown and console.is_terminal)
    with Progress(
        *columns, console=console, transient=True, disable=hidden,
        refresh_per_second=4, redirect_stdout=False,
    ) as bar:  # fmt: skip
        task = bar.add_task(label, total=total, completed=done)
        yield lambda: bar.advance(task)
