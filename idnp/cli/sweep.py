"""A campaign over the objective's weights, and its trade of time against fuel as a table and a plot."""

from __future__ import annotations

import argparse
import io
import itertools
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from idnp.cli.output import say, warn
from idnp.errors import InputError
from idnp.model import capacity
from idnp.printable import printable

if TYPE_CHECKING:
    from idnp.campaign.folder import Outcome
    from idnp.problem.query import Query

Sweep = tuple[str, tuple[float, ...]]

MARK = "@"  # between a query's name and its weights, in the name of a plan's file
_WEIGHTS = ("effort", "time", "fuel")
_FIGURES = {"duration": "s", "impulse": "N s", "delta_v": "m/s", "propellant": "kg", "cost": ""}
_LABELLED = 10  # queries, above which the plot has no legend
_LONGEST_NAME = 250  # bytes, before the suffix


def weights(text: str) -> Sweep:
    """An argument such as `time=0.01,0.1,1`."""
    name, _, listed = text.partition("=")
    try:
        values = tuple(dict.fromkeys(float(value) + 0.0 for value in listed.split(",")))
    except ValueError:
        values = ()
    if name not in _WEIGHTS or not values or not all(0 <= value <= capacity.MAGNITUDE for value in values):
        raise argparse.ArgumentTypeError(
            f"must be effort, time or fuel, with weights of 0 or more, such as time=0.01,0.1,1, not {text!r}"
        )
    return name, values


def swept(queries: Sequence[Query], sweeps: Sequence[Sweep]) -> tuple[Query, ...]:
    """Each query with each combination of the weights, named `NAME@time=0.1`. Raises `InputError`."""
    values, count = dict(sweeps), len(queries)
    if len(values) < len(sweeps):
        raise InputError("--sweep names a weight twice: give all its values in one list")
    for listed in values.values():
        count *= len(listed)
    if count > capacity.QUERIES:
        raise InputError(f"--sweep makes {count:,} queries; the most is {capacity.QUERIES:,}")
    variants = []
    for query, combination in itertools.product(queries, itertools.product(*values.values())):
        chosen = dict(zip(values, combination, strict=True))
        label = ",".join(f"{name}={value!r}".removesuffix(".0") for name, value in chosen.items())
        variants.append(replace(query, name=f"{query.name}{MARK}{label}", objective=replace(query.objective, **chosen)))
        if not any(asdict(variants[-1].objective).values()):
            raise InputError(f"--sweep: with {label}, every weight of the query {query.name!r} is 0")
        if len(variants[-1].name.encode()) > _LONGEST_NAME:
            raise InputError(f"--sweep: with {label}, the name of the query {query.name!r} is too long for a file")
    return tuple(variants)


def report(queries: Sequence[Query], outcomes: Sequence[Outcome], folder: Path) -> None:
    """Print the table of the queries from `swept`, and write it and its plot into the folder."""
    from idnp.atomic import write_bytes, write_text
    from idnp.cli.terminal import figure, print_table
    from idnp.files.sheet import csv_text

    heads = [
        [query.name.rpartition(MARK)[0], *(getattr(query.objective, name) for name in _WEIGHTS), outcome.status.value]
        for query, outcome in zip(queries, outcomes, strict=True)
    ]
    rows = list(zip(heads, outcomes, strict=True))
    header = ["query", *(f"{name}_weight" for name in _WEIGHTS), "status", *_FIGURES]
    shown = ([*head, *(figure(getattr(each, name), unit) for name, unit in _FIGURES.items())] for head, each in rows)
    print_table([name.replace("_", " ") for name in header], shown)
    table, plot = folder / "sweep.csv", folder / "sweep.svg"
    write_text(table, csv_text(header, ([*head, *(getattr(each, name) for name in _FIGURES)] for head, each in rows)))
    flown = [outcome for outcome in outcomes if outcome.status.solved and outcome.impulse is not None]
    if flown and find_spec("matplotlib") is not None:
        write_bytes(plot, _plot(flown))
        say(f"the table is in {table}, and the plot in {plot}")
        return
    plot.unlink(missing_ok=True)
    warn("the plot needs matplotlib: install idnp[plots]" if flown else "no plan has an impulse, so there is no plot")
    say(f"the table is in {table}")


def _plot(outcomes: Sequence[Outcome]) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "idnp"}):
        picture = Figure(figsize=(8, 5), layout="constrained")
        axes = picture.add_subplot(xlabel="flight time (s)", ylabel="impulse (N s)")
        groups = {name: list(own) for name, own in itertools.groupby(outcomes, lambda o: o.name.rpartition(MARK)[0])}
        for own in groups.values():
            points = sorted((each.duration or 0.0, each.impulse or 0.0, each.name.rpartition(MARK)[2]) for each in own)
            axes.plot([point[0] for point in points], [point[1] for point in points], "o-")
            for x, y, label in points if len(groups) == 1 else ():
                axes.annotate(label, (x, y), xytext=(5, 5), textcoords="offset points", fontsize="small")
        if len(groups) <= _LABELLED:
            axes.legend(axes.lines, [f" {printable(name)}" for name in groups])  # a leading _ would hide an entry
        axes.margins(0.12)
        axes.grid(alpha=0.3)
        picture.savefig(content := io.BytesIO(), format="svg", metadata={"Date": None})
    return content.getvalue()
