"""A URDF's joints, and the tree that they make of its links."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError, Status
from idnp.files.urdf_links import origin_of
from idnp.files.xml_document import Tag
from idnp.model.description import Bounds, Description, Joint, Link, Mimic
from idnp.model.robot import describe_unknown

_MOVING = ("revolute", "continuous", "prismatic")
_KINDS = (*_MOVING, "fixed", "floating")
_RATES = ("velocity", "acceleration", "deceleration", "effort", "jerk")


def read_joint(tag: Tag, links: Mapping[str, Link]) -> Joint:
    """One `<joint>` between two of `links`. Raises `InputError`."""
    tag.refuse_misspellings(tags=("origin", "parent", "child", "axis", "limit", "mimic", "safety_controller"))
    name = tag.word("name")
    kind = tag.word("type")
    if kind == "planar":
        raise tag.refusal("write a planar joint as two prismatic joints and a continuous one")
    if kind not in _KINDS:
        raise tag.refusal(f"unknown type {describe_unknown(kind, _KINDS)}")
    parent, child = (_link_name(tag.child(end), links) for end in ("parent", "child"))
    joint = Joint(name, kind, parent, child, origin_of(tag), np.array([1.0, 0.0, 0.0]))
    if kind not in _MOVING:
        return joint
    axis = joint.axis if (given := tag.optional("axis")) is None else _axis(given)
    bounds = _bounds(tag.optional("limit"), kind)
    soft_range = None if kind == "continuous" else _soft_range(tag.optional("safety_controller"), bounds)
    return replace(joint, axis=axis, bounds=bounds, mimic=_mimic(tag.optional("mimic")), soft_range=soft_range)


def tree_of(name: str, links: Mapping[str, Link], joints: Mapping[str, Joint]) -> Description:
    """The links and joints as one tree from the base. Raises `InputError` if they are not one."""
    root = _root(links, joints)
    ordered = _depth_first(root, joints.values())
    floating = [joint for joint in ordered.values() if joint.kind == "floating"]
    if len(floating) > 1:
        raise _refusal(f"only the base can float, but {floating[0].name} and {floating[1].name} are floating joints")
    whole = Description(name, root, links, ordered)
    description = _below(floating[0], whole) if floating else whole
    _check_mimics(description.joints)
    return description


def _link_name(end: Tag, links: Mapping[str, Link]) -> str:
    name = end.word("link")
    if name not in links:
        raise end.refusal(f"<{end.tag}> names the unknown link {describe_unknown(name, list(links))}")
    return name


def _axis(tag: Tag) -> Array:
    axis = np.array(tag.numbers("xyz", 3))
    if not np.linalg.norm(axis):
        raise tag.refusal(f'<axis xyz="{tag.get("xyz")}"> of a moving joint must not be zero')
    return axis / np.linalg.norm(axis)


def _bounds(limit: Tag | None, kind: str) -> Bounds:
    if limit is None:
        return Bounds()
    limit.refuse_misspellings(attributes=("lower", "upper", *_RATES))
    # Exporters write 0 or -1 where a joint has no such limit.
    rates = (limit.bound(name, 0.0) for name in _RATES)
    velocity, rising, falling, effort, jerk = (rate if rate > 0 else math.inf for rate in rates)
    bounds = Bounds(velocity=velocity, acceleration=min(rising, falling), effort=effort, jerk=jerk)
    if kind == "continuous":
        return bounds
    lower = limit.bound("lower", 0.0)
    upper = limit.bound("upper", 0.0)
    if lower > upper:
        raise limit.refusal(f'<limit lower="{lower:g}" upper="{upper:g}"> has its lower end above its upper')
    return replace(bounds, lower=lower, upper=upper)


def _soft_range(safety: Tag | None, bounds: Bounds) -> tuple[float, float] | None:
    if safety is None:
        return None
    safety.refuse_misspellings(attributes=("soft_lower_limit", "soft_upper_limit"))
    lower = safety.bound("soft_lower_limit", -math.inf)
    upper = safety.bound("soft_upper_limit", math.inf)
    narrowed = max(lower, bounds.lower), min(upper, bounds.upper)
    is_unset = lower == upper == 0  # as exporters write it
    return None if is_unset or narrowed == (bounds.lower, bounds.upper) else narrowed


def _mimic(tag: Tag | None) -> Mimic | None:
    if tag is None:
        return None
    tag.refuse_misspellings(attributes=("joint", "multiplier", "offset"))
    return Mimic(tag.word("joint"), tag.number("multiplier", 1.0), tag.number("offset", 0.0))


def _root(links: Mapping[str, Link], joints: Mapping[str, Joint]) -> str:
    carrier: dict[str, Joint] = {}
    for joint in joints.values():
        if (other := carrier.setdefault(joint.child, joint)) is not joint:
            raise _refusal(f"the tree has a loop: {joint.child} is the child of both {other.name} and {joint.name}")
    if loop := _loop({child: joint.parent for child, joint in carrier.items()}):
        raise _refusal(f"the tree has a loop through the links {', '.join(loop)}")
    roots = [name for name in links if name not in carrier]
    if len(roots) > 1:
        raise _refusal(f"a robot has one root link, but no joint carries any of {', '.join(roots)}")
    return roots[0]


def _loop(successor: Mapping[str, str]) -> list[str]:
    """Names that lead back to themselves, if there are any."""
    cleared: set[str] = set()
    for name in successor:
        path: list[str] = []
        while name in successor and name not in cleared:
            if name in path:
                return path[path.index(name) :]
            path.append(name)
            name = successor[name]
        cleared.update(path)
    return []


def _depth_first(root: str, joints: Iterable[Joint]) -> dict[str, Joint]:
    """Siblings go by name, so that the order of the file changes nothing."""
    children = defaultdict(list)
    for joint in sorted(joints, key=lambda joint: joint.name, reverse=True):
        children[joint.parent].append(joint)
    ordered = {}
    waiting = children[root]
    while waiting:
        joint = waiting.pop()
        ordered[joint.name] = joint
        waiting += children[joint.child]
    return ordered


def _below(floating: Joint, whole: Description) -> Description:
    """The robot that a floating joint carries, with that joint's origin given in the world."""
    joints = _depth_first(floating.child, whole.joints.values())
    links = {name: whole.links[name] for name in (floating.child, *(joint.child for joint in joints.values()))}
    stranded = [name for name, link in whole.links.items() if name not in links and link.collisions]
    stranded += [name for name in whole.moving_joints if name not in joints and name != floating.name]
    if stranded:
        raise _refusal(
            f"the floating joint {floating.name} carries the robot, but not {', '.join(stranded)}: "
            "take what stays behind out of the URDF, and list it as an obstacle"
        )
    X_WC = floating.X_PC
    link = floating.parent
    for joint in reversed(list(whole.joints.values())):
        if joint.child == link:
            X_WC = joint.X_PC @ X_WC
            link = joint.parent
    return Description(whole.name, floating.child, links, joints, replace(floating, X_PC=X_WC))


def _check_mimics(joints: Mapping[str, Joint]) -> None:
    leaders = {name: joint.mimic.leader for name, joint in joints.items() if joint.mimic}
    for name, leader in leaders.items():
        if leader not in joints:
            raise _refusal(f"{name} mimics the unknown joint {describe_unknown(leader, list(joints))}")
    if loop := _loop(leaders):
        raise _refusal(f"mimic joints follow each other in a loop: {', '.join(loop)}")


def _refusal(message: str) -> InputError:
    return InputError(message, Status.INVALID_ROBOT)
