"""The plots of a Monte Carlo campaign. Needs Matplotlib."""

from __future__ import annotations

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from idnp.campaign.statistics import CONFIDENCE, percentiles_of, rates_of
from idnp.campaign.trials import Run
from idnp.printable import printable
from idnp.problem.query import Query

_COLOURS = {"capture": "tab:green", "abort": "tab:blue", "miss": "tab:orange", "contact": "tab:red"}
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "idnp"}
_MILLI = 1000


def plot_runs(query: Query, runs: Mapping[int, Run]) -> bytes:
    """An SVG of the rates, the distribution of fuel, fuel against time, and the misses against their tolerances."""
    with rc_context(_STYLE):
        figure = Figure(figsize=(11, 7.5), layout="constrained")
        figure.suptitle(f"{printable(query.name)}: {len(runs)} guided flights")
        (rates, fuel), (times, misses) = figure.subplots(2, 2)
        _plot_rates(rates, runs)
        _plot_fuel(fuel, runs)
        _scatter(times, runs, "duration", "impulse", 1)
        times.set(title="Each run; all but captures with their seed", xlabel="flight time (s)", ylabel="impulse (N s)")
        _scatter(misses, runs, "distance", "angle", _MILLI)
        corner = _MILLI * query.goal.tolerance, _MILLI * query.goal.angle_tolerance
        misses.add_patch(Rectangle((0, 0), *corner, fill=False, linestyle="--"))
        misses.autoscale()
        misses.set(title="Miss through the hold, and its tolerance", xlabel="distance (mm)", ylabel="angle (mrad)")
        for axes in figure.axes:
            axes.grid(alpha=0.3)
        figure.savefig(content := io.BytesIO(), format="svg", metadata={"Date": None})
    return content.getvalue()


def _plot_rates(axes: Axes, runs: Mapping[int, Run]) -> None:
    rates = rates_of(list(runs.values()))
    for row, rate in enumerate(rates):
        spread = 100 * np.array([[rate.share - rate.lower], [rate.upper - rate.share]])
        axes.errorbar(100 * rate.share, row, xerr=spread, fmt="o", capsize=4, color=_COLOURS.get(rate.name, "gray"))
    axes.set_yticks(range(len(rates)), [f"{rate.name} ({rate.runs})" for rate in rates])
    axes.invert_yaxis()
    axes.set(title=f"Rates, with {CONFIDENCE:.0%} confidence intervals", xlabel="share of the runs (%)", xlim=(-3, 103))


def _plot_fuel(axes: Axes, runs: Mapping[int, Run]) -> None:
    impulses = [run.impulse for run in runs.values() if run.impulse is not None]
    axes.set(title="Fuel", xlabel="impulse (N s)", ylabel="share of the runs that need no more")
    if impulses:
        axes.ecdf(impulses)
        for each, style in zip(percentiles_of(impulses), (":", "--"), strict=True):
            label = f"{each.percent}th percentile: {each.value:.4g} N s"
            axes.axvline(each.value, color="black", linestyle=style, label=label)
        axes.legend(loc="lower right")


def _scatter(axes: Axes, runs: Mapping[int, Run], x: str, y: str, factor: float) -> None:
    for outcome, colour in _COLOURS.items():
        points = {
            seed: (factor * getattr(run, x), factor * getattr(run, y))
            for seed, run in runs.items()
            if run.outcome == outcome and getattr(run, x) is not None
        }
        if points:
            xs, ys = zip(*points.values(), strict=True)
            axes.scatter(xs, ys, s=14, color=colour, label=outcome)
            axes.legend()
        for seed, point in points.items() if outcome != "capture" else ():
            axes.annotate(str(seed), point, xytext=(4, 3), textcoords="offset points", fontsize="small")
