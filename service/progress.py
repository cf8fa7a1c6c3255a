"""A progress bar for wherever the program runs: a notebook, a terminal or a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from html import escape
from typing import TypeAlias

Reporter: TypeAlias = Callable[[float, str], None]
"""It takes the share done, and a few words on what that is."""

_LOG_SECONDS = 60


def tell(message: str) -> None:
    with suppress(OSError):  # the terminal may be gone
        print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(shown: bool | Callable[[float], None] = True) -> Iterator[Reporter]:
    """Nothing shows before the first report. A function in place of `shown` is told the share, and nothing shows."""
    if callable(shown):
        yield lambda share, _: shown(share)
    elif not shown:
        yield lambda *_: None
    elif _in_notebook():
        yield _NotebookBar().report
    elif sys.stderr.isatty():
        with _terminal_bar() as report:
            yield report
    else:
        yield _Log().report


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Clock:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._first: tuple[float, float] | None = None
        self._under_way = False

    def words(self, share: float, what: str) -> str:
        """The pace counts from the first progress, since the worker takes some seconds to start."""
        now = time.monotonic()
        if self._first is None or share < self._first[1] or not self._under_way:
            self._under_way = self._first is not None and share > self._first[1]
            self._first = now, share
        since, gained = now - self._first[0], share - self._first[1]
        left = f", about {_time(since * (1 - share) / gained)} left" if gained > 0 and share < 1 else ""
        return f"{int(100 * share)}%, {what}, {_time(now - self._began)} so far{left}"


def _time(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


class _NotebookBar:
    """Plain HTML, which needs no widget extension."""

    def __init__(self) -> None:
        self._clock, self._shown = _Clock(), ""
        self._display = sys.modules["IPython.display"].DisplayHandle()

    def report(self, share: float, what: str) -> None:
        if (words := self._clock.words(share, what)) != self._shown:
            html = f'<progress value="{share:.4f}" max="1" style="width: 16em"></progress> {escape(words)}'
            show = self._display.update if self._shown else self._display.display
            show({"text/html": html, "text/plain": words}, raw=True)
            self._shown = words


@contextmanager
def _terminal_bar() -> Iterator[Reporter]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    clock, columns = _Clock(), (BarColumn(24), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=1, visible=False)
        yield lambda share, what: progress.update(
            task, completed=share, description=clock.words(share, what), visible=True
        )


class _Log:
    """A line a minute."""

    def __init__(self) -> None:
        self._clock, self._next = _Clock(), time.monotonic() + _LOG_SECONDS

    def report(self, share: float, what: str) -> None:
        words = self._clock.words(share, what)
        if time.monotonic() >= self._next:
            self._next = time.monotonic() + _LOG_SECONDS
            tell(words)
