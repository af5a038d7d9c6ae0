"""All that the page shows of a plan, as plain values and arrays."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from idnp.model.robot import Robot
from idnp.problem.admission.values import check_values
from idnp.problem.burn import Burn
from idnp.problem.burn_table import burn_table
from idnp.problem.legs import legs_of, missing_stop, phase_spans
from idnp.problem.phases import phases_of
from idnp.problem.query import Query
from idnp.problem.trajectory import PhaseSpan, Trajectory, in_robot_order
from idnp.result import Plan
from idnp.verification.verdict import Verdict
from idnp.verification.verifier import Verifier
from idnp.view.charts import binding_of, brief, charts_of
from idnp.view.clearance import PLUME_SIGHT, PLUMES, Clearances, NearestPairs, proven_from_walls
from idnp.view.coast import coast_of
from idnp.view.extremes import extreme_times
from idnp.view.picture import picture_of
from idnp.view.samples import Record, Samples, Span, sample
from idnp.view.tables import Tables, assumptions_of
from idnp.view.traces import PASSIVE_SAFETY, Trace, traces_of
from idnp.view.trouble import onset, trouble_of

_CAPPED = 1.1  # a proven clearance this many times below every pair's distance is only the most that a proof looks for


def report_of(robot: Robot, query: Query, plan: Plan) -> Record:
    """The page's data. The plan's own word is not taken: the verifier checks it against this query."""
    if query.has_stops:
        check_values(robot, query)
    robot = query.placed(robot)
    trajectory = plan.trajectory or plan.attempt
    trajectory = trajectory and in_robot_order(robot, trajectory)
    verifier = Verifier(robot)
    verdict = verifier.check(query, trajectory) if trajectory else Verdict((), math.nan, math.nan)
    is_read = trajectory is not None and all(fault.kind != "format" for fault in verdict.faults)
    phases = _phases(robot, query, trajectory) if trajectory else ()
    burns = _burns(robot, query, trajectory) if trajectory and is_read else ()
    phase_times = [(phase.begin, phase.end) for phase in phases]
    burn_times = [(burn.begin, burn.end) for burn in burns]
    dense = [*burn_times, *phase_times] if phase_times[1:] else burn_times
    marks = [fault.time for fault in verdict.faults]
    samples = sample(robot, query, trajectory, marks, dense)
    clearances = Clearances()
    if is_read:
        marks += extreme_times(samples, clearances, verifier, phase_times, burn_times)
        samples = sample(robot, query, trajectory, marks, dense)
    pairs = clearances.nearest_pairs(samples)
    traces = traces_of(samples, query, verifier) if trajectory else []
    is_good = plan.trajectory is not None and verdict.ok
    status = plan.status.value.replace("_", " ")
    if plan.trajectory is not None:
        status = "fails verification" if not is_good else status if plan.solved else "verified"
    proven = min(verdict.clearance, *(proven_from_walls(verifier, leg) for leg, _ in samples.legs)) if is_good else None
    picture = picture_of(samples, query, plan.history)
    for iteration in picture["iterations"]:
        if iteration["outcome"] == "verified" and not is_good:
            iteration["outcome"] = "fails for this problem"
    tables = Tables(samples, traces, pairs)
    return {
        **picture,
        **common_parts(samples, query, traces, pairs, burn_times),
        "title": f"{query.name} · {robot.name}",
        "status": status,
        "good": is_good,
        "figures": list(_figures(plan, verdict, trajectory.duration if trajectory else None, proven, pairs)),
        "trouble": None if is_good else trouble_of(plan, verdict.faults),
        "opensAt": min((onset(samples, traces, pairs, fault) for fault in verdict.faults), default=0.0),
        "phases": list(tables.phases(phases)),
        "burns": list(tables.burns(burns)),
        "plumeNote": _plume_note(samples, pairs, verdict) if is_read else "",
        "assumptions": list(assumptions_of(robot, query, samples)),
    }


def common_parts(
    samples: Samples, query: Query, traces: Sequence[Trace], pairs: Sequence[NearestPairs], burns: Sequence[Span]
) -> Record:
    """What the page of a plan and that of a simulated flight have alike."""
    holds = zip(samples.arrivals, (*query.via, query.goal), strict=True)
    binding = binding_of(samples, traces, pairs)
    coast = coast_of(samples, query, burns, [row["time"] for row in binding])
    if coast:
        coast["proven"] = next((trace.values for trace in traces if trace.title == PASSIVE_SAFETY), None)
    return {
        "times": samples.times.tolist(),
        "holds": [(time, time + goal.hold) for time, goal in holds if goal.hold or goal is not query.goal],
        "nearest": _nearest(pairs),
        "binding": binding,
        "charts": charts_of(samples, traces, pairs),
        "coast": coast,
    }


def _phases(robot: Robot, query: Query, trajectory: Trajectory) -> Sequence[PhaseSpan]:
    """Those that are flown, and the one that an attempt does not finish."""
    spans = phase_spans(robot, query, trajectory)
    begin = spans[-1].end if spans else 0.0
    return [
        *spans,
        *(PhaseSpan(each.name, begin, trajectory.duration) for each in phases_of(robot, query)[len(spans) :][:1]),
    ]


def _burns(robot: Robot, query: Query, trajectory: Trajectory) -> Sequence[Burn]:
    is_whole = not missing_stop(robot, query, legs_of(robot, query, trajectory))
    return burn_table(robot, query, trajectory) if is_whole and (robot.thrusters or robot.orbit) else ()


def _plume_note(samples: Samples, pairs: Sequence[NearestPairs], verdict: Verdict) -> str:
    if not any(each.plume for each in samples.robot.thrusters):
        return ""
    if not samples.thrusts.size:
        return "The plan lists no thrusts, so its plumes are not checked."
    if hits := sum(fault.kind == "plume" for fault in verdict.faults):
        return f"A plume touches something, or is not proven clear, in {hits} stretch{'es' * (hits > 1)} of the flight."
    far = "" if any(each.name == PLUMES for each in pairs) else f" None comes within {PLUME_SIGHT:g} m."
    return f"No plume touches an obstacle, a body or a payload while it fires: that is proven.{far}"


def _figures(
    plan: Plan, verdict: Verdict, duration: float | None, proven: float | None, pairs: Sequence[NearestPairs]
) -> Iterator[tuple[str, str]]:
    numbers = [
        ("Flight", duration, "s"),
        ("Proven clearance", proven, f"m from {_nearest_kind(pairs, proven or 0.0)}"),
        ("Impulse", verdict.impulse or None, "N s"),
        ("Delta-v", verdict.delta_v or None, "m/s"),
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


def _nearest_kind(pairs: Sequence[NearestPairs], proven: float) -> str:
    """What the proven clearance is from."""
    least, name = min(
        ((each.distances.min(), each.name) for each in pairs if each.name != PLUMES), default=(math.inf, "")
    )
    return name if least <= _CAPPED * proven + 0.01 else "everything, or more"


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
