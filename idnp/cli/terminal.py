"""Tables and progress bars. Names from users' files are never read as markup."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.table import Table

from idnp.cli.output import complain
from idnp.printable import printable

Item = TypeVar("Item")
_LINES = 10  # of progress in a log
_FILE_WIDTH = 240  # columns, where the output is not a terminal and nothing should wrap


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows under their headings, with a blank line after them."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _FILE_WIDTH
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), "", sep="\n")


def figure(value: float | None, unit: str = "") -> str:
    """A number for a table, or a dash for none."""
    return "-" if value is None else f"{value:.4g} {unit}".rstrip()


def with_progress(
    items: Iterable[Item], total: int, label: str = "planning", *, logged: bool = False
) -> Iterator[Item]:
    """The same items, with `progress` while they come."""
    with progress(label, total, logged=logged) as reach:
        for count, item in enumerate(items, 1):
            yield item
            reach(count)


@contextmanager
def progress(label: str, total: float, *, logged: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function to tell how much of `total` is done.

    Standard error shows a bar if it is a terminal. If not, and with `logged`, it gets a line for each tenth.
    """
    console = Console(stderr=True)
    if console.is_terminal:
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        with Progress(label, *columns, console=console, transient=True, refresh_per_second=4) as bar:
            task = bar.add_task("", total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    written = 0

    def log(done: float) -> None:
        nonlocal written
        if logged and (lines := min(int(_LINES * done / total), _LINES)) > written:
            written = lines
            complain(f"{label}: {min(done, total):.0f} of {total:.0f}")

    yield log
