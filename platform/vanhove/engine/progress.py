"""The progress bar and notices, on standard error."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, total: int, show: bool | None) -> Iterator[Callable[[], None]]:
    """A function to call as each of `total` tasks ends. By default only a terminal gets a bar."""
    if show is None:
        show = total > 1 and sys.stderr is not None and sys.stderr.isatty()
    if not show:
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.advance(task)


def notify(message: str) -> None:
    """Say something about the run. It goes to standard error unless logging is configured."""
    logging.getLogger("vanhove").warning(message)
