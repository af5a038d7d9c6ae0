"""All that the page shows of a plan, as plain values and arrays."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from idnp.model.robot import Robot
from idnp.problem.admission.values import check_values
from idnp.problem.legs import Leg
from idnp.problem.query import Query
from idnp.problem.trajectory import in_robot_order
from idnp.result import Plan
from idnp.verification.verdict import Fault, Verdict
from idnp.verification.verifier import Verifier
from idnp.view.charts import binding_of, brief, charts_of
from idnp.view.clearance import NearestPairs, nearest_pairs, proven_from_walls
from idnp.view.picture import picture_of
from idnp.view.samples import Record, Samples, sample
from idnp.view.traces import Trace, traces_of

_LISTED_FAULTS = 20


def report_of(robot: Robot, query: Query, plan: Plan) -> Record:
    """The page's data. The plan's own word is not taken: the verifier checks it against this query."""
    if query.has_stops:
        check_values(robot, query)
    trajectory = plan.trajectory or plan.attempt
    trajectory, verifier = trajectory and in_robot_order(robot, trajectory), Verifier(robot)
    verdict = verifier.check(query, trajectory) if trajectory else Verdict((), math.nan, math.nan)
    samples = sample(robot, query, trajectory, [fault.time for fault in verdict.faults])
    pairs = nearest_pairs(samples)
    traces = traces_of(samples, query, verifier) if trajectory else []
    is_good, status = plan.trajectory is not None and verdict.ok, plan.status.value.replace("_", " ")
    if plan.trajectory is not None:
        status = "fails verification" if not is_good else status if plan.solved else "verified"
    proven = min(verdict.clearance, *(proven_from_walls(verifier, leg) for leg, _ in samples.legs)) if is_good else None
    picture = picture_of(samples, query, plan.history)
    for iteration in picture["iterations"]:
        if iteration["outcome"] == "verified" and not is_good:
            iteration["outcome"] = "fails for this problem"
    holds = zip(samples.arrivals, (*query.via, query.goal), strict=True)
    return picture | {
        "title": f"{query.name} · {robot.name}",
        "status": status,
        "good": is_good,
        "figures": list(_figures(plan, verdict, trajectory.duration if trajectory else None, proven)),
        "trouble": None if is_good else _trouble(plan, verdict.faults),
        "opensAt": min((_onset(samples, traces, pairs, fault) for fault in verdict.faults), default=0.0),
        "times": samples.times,
        "holds": [(time, time + goal.hold) for time, goal in holds if goal.hold or goal is not query.goal],
        "legs": [_leg(leg) for leg, _ in samples.legs if query.has_stops],
        "nearest": _nearest(pairs),
        "binding": binding_of(samples, traces, pairs),
        "charts": charts_of(samples, traces, pairs),
    }


def _leg(leg: Leg) -> Record:
    text = leg.phase.name.removeprefix("the ")
    text = re.sub(r"via\[(\d+)\]", lambda found: f"via {int(found[1]) + 1}", text)  # as the picture counts them
    notes = [f"holds {', '.join(each.name for each in leg.robot.payloads)}"] * bool(leg.robot.payloads)
    notes += [f"{first} may touch {second}" for first, second in leg.phase.touching]
    return {"time": leg.begin, "name": text, "notes": " · ".join(notes)}


def _onset(samples: Samples, traces: Sequence[Trace], pairs: Sequence[NearestPairs], fault: Fault) -> float:
    """When the rule begins to be broken. The fault's own time may be anywhere in that stretch."""
    rules = pairs if fault.kind == "clearance" else [trace for trace in traces if trace.kind == fault.kind]
    is_broken = np.any([np.zeros(len(samples.times)), *(each.is_broken for each in rules)], axis=0)
    first = samples.index(fault.time)
    while first and is_broken[first - 1]:
        first -= 1
    return float(samples.times[first])


def _trouble(plan: Plan, faults: Sequence[Fault]) -> Record:
    if plan.trajectory is not None:
        heading, texts = "This plan does not fit this problem", ["Do not fly it. Was it made for another one?"]
    elif plan.attempt is None:
        heading, texts = "No plan", [plan.message, "No trajectory came of the search, so the robot is at its start."]
    else:
        heading, texts = "No plan", [plan.message, "This is how far the planner got. Do not fly it."]
    if unlisted := len(faults[_LISTED_FAULTS:]):
        texts.append(f"{unlisted} later faults are not listed.")
    listed = [{"time": fault.time, "message": fault.message} for fault in faults[:_LISTED_FAULTS]]
    return {"heading": heading, "paragraphs": texts, "faults": listed}


def _figures(plan: Plan, verdict: Verdict, duration: float | None, proven: float | None) -> Iterator[tuple[str, str]]:
    numbers = [
        ("Flight", duration, "s"),
        ("Proven clearance", proven, "m"),
        ("Impulse", verdict.impulse or None, "N s"),
        ("Propellant", verdict.propellant, "kg"),
        ("Cost", verdict.cost, ""),
        ("Planning time", plan.planning_time or None, "s"),
        ("Iterations", plan.iterations or None, ""),
        ("Restarts", plan.restarts or None, ""),
    ]
    yield from (
        (name, brief(value, unit)) for name, value, unit in numbers if value is not None and math.isfinite(value)
    )
    if plan.solved_by and proven is not None:
        yield "Solved by", f"{plan.method}, {plan.solved_by.replace('_', ' ')}"


def _nearest(pairs: Sequence[NearestPairs]) -> list[list[Record]]:
    """For each time, the nearest pair of each kind."""
    columns = [
        [
            {"distance": round(gap.distance, 6), "pair": gap.names, "tooNear": bool(is_broken)}
            for gap, is_broken in zip(each.gaps, each.is_broken, strict=True)
        ]
        for each in pairs
    ]
    return [[gap for gap in row if gap["distance"] < math.inf] for row in zip(*columns, strict=True)]
