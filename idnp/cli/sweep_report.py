"""The table and the plot of `idnp plan --sweep`."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from idnp.atomic import write_bytes, write_text
from idnp.campaign.folder import Outcome
from idnp.cli.output import say, warn
from idnp.cli.sweep import WEIGHTS, Variant, label_of
from idnp.cli.terminal import figure, print_table
from idnp.files.sheet import csv_text
from idnp.printable import printable

Rows = Sequence[tuple[Variant, Outcome]]

_FIGURES = {"duration": "s", "impulse": "N s", "delta_v": "m/s", "propellant": "kg", "cost": ""}
_LABELLED = 10  # lines, above which the plot has no legend


def report(rows: Rows, folder: Path) -> None:
    """Print the table of a sweep, and write it and its plot into the folder."""
    keys = [key for key in rows[0][0].values if key not in WEIGHTS]
    header = ["query", *keys, *(f"{name}_weight" for name in WEIGHTS), "status", *_FIGURES]
    shown = []
    written = []
    for variant, outcome in rows:
        weights = [getattr(variant.query.objective, name) for name in WEIGHTS]
        head = [variant.origin, *(variant.values[key] for key in keys), *weights, outcome.status.value]
        shown.append([*head, *(figure(getattr(outcome, name), unit) for name, unit in _FIGURES.items())])
        written.append([*head, *(getattr(outcome, name) for name in _FIGURES)])
    print_table([name if name in keys else name.replace("_", " ") for name in header], shown)
    table = folder / "sweep.csv"
    plot = folder / "sweep.svg"
    write_text(table, csv_text(header, written))
    flown = [row for row in rows if row[1].status.solved and (keys or row[1].impulse is not None)]
    if flown and find_spec("matplotlib") is not None:
        write_bytes(plot, _plot(flown, keys))
        say(f"the table is in {table}, and the plot in {plot}")
        return
    plot.unlink(missing_ok=True)
    lacking = "no query is solved" if keys else "no plan has an impulse"
    warn("the plot needs matplotlib: install idnp[plots]" if flown else f"{lacking}, so there is no plot")
    say(f"the table is in {table}")


def _plot(rows: Rows, keys: Sequence[str]) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "idnp"}):
        picture = Figure(figsize=(8, 5), layout="constrained")
        names = _against(picture, rows, keys[0]) if keys else _trade(picture, rows)
        if len(names) <= _LABELLED:
            labels = [f" {printable(name)}" for name in names]  # a leading _ would hide an entry
            picture.axes[0].legend(picture.axes[0].lines, labels)
        for axes in picture.axes:
            axes.margins(0.12)
            axes.grid(alpha=0.3)
        picture.savefig(content := io.BytesIO(), format="svg", metadata={"Date": None})
    return content.getvalue()


def _trade(picture: Any, rows: Rows) -> list[str]:
    """Draw impulse against duration, with a line for each query. Returns the lines' names."""
    axes = picture.add_subplot(xlabel="flight time (s)", ylabel="impulse (N s)")
    lines = defaultdict(list)
    for variant, outcome in rows:
        lines[variant.origin].append((outcome.duration, outcome.impulse, label_of(variant.values)))
    for points in map(sorted, lines.values()):
        axes.plot([point[0] for point in points], [point[1] for point in points], "o-")
        for x, y, label in points if len(lines) == 1 else ():
            axes.annotate(label, (x, y), xytext=(5, 5), textcoords="offset points", fontsize="small")
    return list(lines)


def _against(picture: Any, rows: Rows, key: str) -> list[str]:
    """Draw impulse, or else cost, and duration against one number, with a line for each query and each other value."""
    lines = defaultdict(list)
    for variant, outcome in sorted(rows, key=lambda row: row[0].values[key]):
        others = {name: value for name, value in variant.values.items() if name != key}
        lines[f"{variant.origin} {label_of(others)}".rstrip()].append((variant.values[key], outcome))
    expense = ("cost", "cost") if rows[0][1].impulse is None else ("impulse", "impulse (N s)")
    for axes, (name, title) in zip(
        picture.subplots(2, sharex=True), (expense, ("duration", "flight time (s)")), strict=True
    ):
        axes.set_ylabel(title)
        for points in lines.values():
            axes.plot([value for value, _ in points], [getattr(outcome, name) for _, outcome in points], "o-")
    axes.set_xlabel(printable(key))
    return list(lines)
