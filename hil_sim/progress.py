"""A progress bar on standard error, which appears only once the work proves long."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import Progress

_PATIENCE = 1.0  # seconds


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of work done. Only a terminal sees the bar."""
    console = Console(stderr=True, force_jupyter=False)
    if not console.is_terminal:
        yield lambda _: None
        return
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task, due = bar.add_task(label, total=total), time.monotonic() + _PATIENCE
    with ExitStack() as shown:

        def advance(amount: float) -> None:
            bar.advance(task, amount)
            if not bar.live.is_started and time.monotonic() > due:
                shown.enter_context(bar)

        yield advance
