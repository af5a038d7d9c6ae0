"""Which link of a robot is most likely its tool."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from idnp.model.description import Description, Joint

_FINGER = re.compile(r"finger|thumb|knuckle|jaw|claw", re.IGNORECASE)
_TOOL = re.compile(r"tcp|tool|grasp|end.?effector|(^|_)(ee|eef|tip)(_|$)", re.IGNORECASE)
_FINGER_LENGTH = 0.25  # m, from its first joint to its furthest link
_FINGER_JOINTS = 5


def likely_tip(description: Description) -> str:
    """Fingers aside, the link behind the most moving joints. Of those, one named as a tool, then the furthest down."""
    fingers = _fingers(description)
    depth = {description.root: (0, False, 0)}
    for joint in description.joints.values():
        if joint.parent in depth and joint.name not in fingers:
            moving, _, links = depth[joint.parent]
            moves = joint.kind != "fixed" and joint.mimic is None
            depth[joint.child] = (moving + moves, bool(_TOOL.search(joint.child)), links + 1)
    tip = max(depth, key=lambda link: depth[link])
    return tip if any(depth[tip][:2]) else description.root


def _fingers(description: Description) -> set[str]:
    """The joints that begin a finger: by their name, or as one of several short chains and no others on a body."""
    lengths: dict[str, float] = defaultdict(float)
    counts: dict[str, int] = defaultdict(int)
    for joint in reversed(list(description.joints.values())):
        length = lengths[joint.child] + float(np.linalg.norm(joint.X_PC[:3, 3]))
        lengths[joint.parent] = max(lengths[joint.parent], length)
        counts[joint.parent] = max(counts[joint.parent], counts[joint.child] + (joint.kind != "fixed"))

    def is_short(joint: Joint) -> bool:
        return lengths[joint.child] <= _FINGER_LENGTH and counts[joint.child] < _FINGER_JOINTS

    def is_named(joint: Joint) -> bool:
        closes = joint.kind != "fixed" and "grip" in joint.name.lower() and not counts[joint.child]
        return is_short(joint) and (closes or bool(_FINGER.search(f"{joint.name} {joint.child}")))

    body = {description.root: description.root}
    carried = defaultdict(list)
    for joint in description.joints.values():
        body[joint.child] = body[joint.parent] if joint.kind == "fixed" else joint.child
        if joint.kind != "fixed":
            carried[body[joint.parent]].append(joint)
    hands = (group for group in carried.values() if len(group) > 1 and all(map(is_short, group)))
    return {joint.name for group in (*hands, filter(is_named, description.joints.values())) for joint in group}
