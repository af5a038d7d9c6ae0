"""The plots, and the list of the rules that come nearest to binding."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array
from idnp.view.clearance import PLUMES, NearestPairs
from idnp.view.samples import Record, Samples
from idnp.view.traces import THRUST, Trace

_LISTED = 6  # rules, beside which all of the query's own are listed
_ALL = slice(None)
_NEAR = 0.1  # of a limit
_FAR = 8  # scales from its bound: a trace that goes further would hide, on a linear axis, how near it comes
_KNEE = 0.01  # m: the clearance below which its logarithmic axis turns linear


def charts_of(samples: Samples, traces: Sequence[Trace], pairs: Sequence[NearestPairs]) -> list[Record]:
    """The plots of a motion. A single configuration has none."""
    if len(samples.times) == 1:
        return []
    by_title: dict[tuple[str, str], list[Trace]] = {}
    for trace in traces:
        by_title.setdefault((trace.title, trace.unit), []).append(trace)
    solid = [each for each in pairs if each.name != PLUMES]
    groups = {"Clearance": solid, "Plume clearance": [each for each in pairs if each.name == PLUMES]}
    clearances = [_clearance(title, samples.times, group) for title, group in groups.items() if group]
    by_rule = sorted(by_title.values(), key=lambda each: not each[0].is_rule)
    return clearances + [_chart(samples.times, each) for each in by_rule]


def binding_of(samples: Samples, traces: Sequence[Trace], pairs: Sequence[NearestPairs]) -> list[Record]:
    """The least clearance of each kind, then the rules that come nearest to their bounds, each at its worst time."""
    rules = sorted((trace for trace in traces if trace.shares.max() > -math.inf), key=lambda trace: -trace.shares.max())
    # Least fuel has many thrusters at their limit, and one of them says it all.
    rules = [each for each in rules if each.title != THRUST or each is next(r for r in rules if r.title == THRUST)]
    listed = [each for number, each in enumerate(rules) if number < _LISTED or each.is_rule]
    found = [*(least_in(samples.times, each) for each in pairs), *(worst_in(samples.times, each) for each in listed)]
    return [each for each in found if each]


def brief(value: float, unit: str = "", digits: int = 3) -> str:
    """A number to a few digits, with its unit. No digit before the point is lost."""
    digits = max(digits, len(f"{abs(value):.0f}"))
    return f"{float(f'{value:.{digits}g}') if abs(value) > 1e-9 else 0:g} {unit}".rstrip()


def least_in(times: Array, pairs: NearestPairs, rows: slice = _ALL) -> Record:
    """The least clearance among some samples; empty if they have no such pair."""
    distances = pairs.distances[rows].round(6)
    if not np.isfinite(distances).any():
        return {}
    index = (rows.start or 0) + int(distances.argmin())
    gap = pairs.gaps[index]
    return {
        "rule": f"the clearance between {gap.names[0]} and {gap.names[1]}",
        "time": float(times[index]),
        "value": brief(gap.distance, "m"),
        "limit": "> 0" if pairs.name == PLUMES else f"≥ {gap.margin:g}",
        "broken": bool(pairs.is_broken[index]),
    }


def worst_in(times: Array, trace: Trace, rows: slice = _ALL) -> Record:
    """The value among some samples that is nearest to its bound, or furthest beyond; empty if none has a bound."""
    shares = trace.shares[rows].round(9)
    if shares.max(initial=-math.inf) == -math.inf:
        return {}
    index = (rows.start or 0) + int(shares.argmax())
    value = float(trace.values[index])
    is_lower = value - trace.lower < trace.upper - value
    return {
        "rule": trace.label,
        "time": float(times[index]),
        "value": brief(
            value, trace.unit, _digits(value, trace.lower if is_lower else trace.upper) if trace.is_rule else 3
        ),
        "limit": f"≥ {trace.lower:.4g}" if is_lower else f"≤ {trace.upper:.4g}",
        "broken": bool(trace.is_broken[index]),
    }


def _digits(value: float, limit: float) -> int:
    """One more than usual, for a value so near its limit that what is left would be lost."""
    return 4 if abs(value - limit) < _NEAR * abs(limit) else 3


def _clearance(title: str, times: Array, pairs: Sequence[NearestPairs]) -> Record:
    series = [
        {
            "name": each.name,
            "values": np.nan_to_num(each.distances, posinf=np.nan),
            "limits": sorted({gap.margin for gap in each.gaps if gap.distance < math.inf}),
        }
        for each in pairs
    ]
    least = least_in(times, min(pairs, key=lambda each: each.distances.min()))
    summary = f"least {least['value']} {least['rule'].removeprefix('the clearance ')}, at {brief(least['time'], 's')}"
    chart = {"title": title, "unit": "m", "summary": summary, "time": least["time"], "series": series}
    return chart | {"wide": True, "knee": _KNEE}


def _chart(times: Array, traces: Sequence[Trace]) -> Record:
    worst = max(traces, key=lambda trace: trace.shares.max())
    shares = worst.shares
    series = []
    for each in traces:
        limits = [bound for bound in (each.upper, each.lower) if math.isfinite(bound)]
        series.append({"name": each.name, "values": each.values, "limits": limits})
    chart: Record = {"title": worst.title, "unit": worst.unit, "series": series, "lanes": worst.title == THRUST}
    chart["wide"] = chart["lanes"] or len(worst.title) > 24 or worst.is_rule
    if shares.max() == -math.inf:
        return chart | {"summary": "no limit" if worst.kind else f"{brief(worst.values[-1])} in all", "time": None}
    found = worst_in(times, worst)
    if not worst.is_rule and worst.upper == worst.scale and worst.lower in (-worst.upper, -math.inf):
        summary = f"{100 * shares.max():.{int(shares.max() < 0.1)}f} % of limit"
    else:
        summary = f"{found['value']}, limit {found['limit']}"
    if np.isfinite(shares).any() and shares[np.isfinite(shares)].min() < -_FAR and len(traces) == 1:
        chart["knee"] = worst.scale / 10
    return chart | {"summary": f"{worst.name}: {summary}" if len(traces) > 1 else summary, "time": found["time"]}
