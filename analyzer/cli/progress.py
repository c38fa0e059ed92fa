"""A progress bar, on standard error and only on a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from analyzer.report.characters import encodable, printable


@contextmanager
def progress_bar(first: str) -> Iterator[Callable[[str, float], None]]:
    """Gives a function to call with what is running and the share done. The bar leaves no trace."""
    if not sys.stderr.isatty():
        yield lambda what, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(first, total=1)
        encoding = sys.stderr.encoding or "ascii"
        yield lambda what, share: bar.update(task, description=encodable(printable(what), encoding), completed=share)
