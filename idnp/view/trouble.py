"""What is wrong with a plan that failed: its faults, grouped by kind."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp.result import Plan
from idnp.verification.verdict import Fault
from idnp.view.clearance import PLUMES, NearestPairs
from idnp.view.samples import Record, Samples
from idnp.view.traces import Trace

_LISTED = 20  # faults of one kind
# In the order in which they are shown. Other kinds follow, under their own names.
_TITLES = {
    "format": "The file",
    "goal": "Goal missed",
    "start": "Start",
    "rest": "Not at rest",
    "duration": "Duration",
    "clearance": "Clearance",
    "plume": "Plumes",
    "drift": "Passive safety",
    "approach": "Corridor",
}


def trouble_of(plan: Plan, faults: Sequence[Fault]) -> Record:
    """The heading, some paragraphs, and the groups of faults."""
    if plan.trajectory is not None:
        heading = "This plan does not fit this problem"
        texts = ["Do not fly it. Was it made for another one?"]
    else:
        heading = "No plan"
        without = "No trajectory came of the search, so the robot is at its start."
        texts = [plan.message, without if plan.attempt is None else "This is how far the planner got. Do not fly it."]
    return {"heading": heading, "paragraphs": texts, "groups": groups_of(faults)}


def groups_of(faults: Sequence[Fault]) -> list[Record]:
    """For each kind its title, its count and its first faults. A missed goal comes before all that lies on the way."""
    groups = []
    for kind in dict.fromkeys([*_TITLES, *(fault.kind for fault in faults)]):
        if own := [fault for fault in faults if fault.kind == kind]:
            listed = [{"time": fault.time, "message": fault.message} for fault in own[:_LISTED]]
            title = _TITLES.get(kind, kind.replace("_", " ").capitalize())
            groups.append({"title": title, "count": len(own), "faults": listed})
    return groups


def onset(samples: Samples, traces: Sequence[Trace], pairs: Sequence[NearestPairs], fault: Fault) -> float:
    """When the rule begins to be broken. The fault's own time may be anywhere in that stretch."""
    masks = [trace.is_broken for trace in traces if trace.kind == fault.kind]
    masks += [each.is_broken for each in pairs if fault.kind == ("plume" if each.name == PLUMES else "clearance")]
    is_broken = np.any([np.zeros(len(samples.times)), *masks], axis=0)
    first = samples.index(fault.time)
    while first and is_broken[first - 1]:
        first -= 1
    return float(samples.times[first])
