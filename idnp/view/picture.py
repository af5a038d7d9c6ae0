"""What the 3D picture holds, and where its camera should look."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from idnp.arrays import ZERO, Array
from idnp.geometry.convex import surroundings_of
from idnp.geometry.scene import Scene
from idnp.model.kinematics import body_poses
from idnp.model.robot import BASE_JOINTS, Part, Robot
from idnp.model.rotations import transform
from idnp.model.shapes import Box, Cylinder, PointCloud, Sphere
from idnp.model.sky import direction_of
from idnp.problem.constraints.approach import Approach
from idnp.problem.constraints.constraint import Constraint
from idnp.problem.constraints.drift import Drift
from idnp.problem.constraints.pointing import Pointing
from idnp.problem.goal import Goal
from idnp.problem.query import Query
from idnp.result import Iteration
from idnp.view.clearance import plume_name
from idnp.view.items import Items, aimed
from idnp.view.meshes import DOT, TRIAD, box_edges, cone, lines
from idnp.view.samples import Record, Samples

_ENDS = [0, -1]


def picture_of(
    samples: Samples, query: Query, history: tuple[Iteration, ...], estimates: Mapping[str, Array] | None = None
) -> Record:
    """The picture's share of the page's data. `estimates` has poses (m, 4, 4) at which to outline some bodies."""
    robot = samples.robot
    items = Items(samples)
    carried = samples.carried
    shapes_held = {each.name for each in robot.payloads if each.body in carried}
    parts = [_part(items, part, hull=True) for part in robot.parts if part.link not in {*carried, *shapes_held}]
    dressed = {part.link for part in robot.visuals}
    visuals = [_part(items, part) for part in robot.visuals if part.link not in {*carried, *shapes_held}]
    visuals += [part for part in parts if part["name"] not in dressed]
    tip = samples.link_poses(robot.tip_link)[:, :3, 3]
    outline = [
        tip[_ENDS, None],
        samples.X_WB[_ENDS, -1:, :3, 3],
        *(items.corners(part, _ENDS) for part in parts + visuals),
    ]
    radius = max(float(np.linalg.norm(np.ptp(np.concatenate(outline, axis=1), axis=1), axis=1).max()) / 2, 0.05)
    still = replace(query.scene, obstacles=tuple(each for each in query.scene.obstacles if each.name not in carried))
    scenery = [
        *_carried(items, robot, query.scene, carried),
        *_estimates(items, query.scene, estimates or {}),
        *_scene(items, samples, still if carried else query.scene, radius),
    ]
    goals = list(_goals(items, samples, query, radius))
    rules = [
        item | {"during": span}
        for rule, span in samples.rules(query)
        for item in _rule(items, samples, query, rule, radius)
    ]
    drawn = [*scenery, *goals, *rules]
    iterations = [_iteration(iteration) for iteration in history]
    seen = [tip, samples.X_WB[::10, robot.base_body :, :3, 3], *(each["waypoints"] for each in iterations)]
    about = (*query.goals.values(), *(rule for rule, _ in samples.rules(query)))
    named = [getattr(each, key, None) for each in about for key in ("frame", "body")]
    tracks = {items.frames[name] for name in named if name in items.frames}
    seen += [
        items.corners(item, [-1]) for item in (*scenery, *goals) if item["role"] == "target" or item["track"] in tracks
    ]
    points = np.vstack([each.reshape(-1, 3) for each in seen])
    depth = 2 * max((float(np.abs(items.corners(item, _ENDS)).max()) for item in drawn), default=0.0)
    return {
        "parts": parts,
        "visuals": visuals if robot.visuals else [],
        "items": sorted(drawn, key=lambda item: item["role"] not in ("body", "payload")),  # what is opaque comes first
        "plumes": list(_plumes(items, samples, radius)),
        "rides": [_ride(items, samples, name, drawn) for name in samples.frames],
        "tip": tip,
        "iterations": iterations,
        "focus": {"points": points, "radius": radius, "depth": depth + 2 * float(np.abs(points).max())},
    } | items.record()


def _part(items: Items, part: Part, *, hull: bool = False) -> Record:
    item = items.shape("robot", part.shape, part.X_BS, part.body, hull=hull)
    return item | {"name": part.link, "colour": part.rgba and [*part.rgba[:3], 1]}


def _carried(items: Items, robot: Robot, scene: Scene, poses: dict[str, Array]) -> Iterator[Record]:
    """What changes hands, but for the scene's bodies, which `_scene` draws on their tracks."""
    shapes = {each.name: each.shape for each in scene.obstacles} | {each.name: each.shape for each in robot.payloads}
    for name, track in poses.items():
        number = items.frames[name] if name in items.frames else items.track(track)
        if shape := shapes.get(name):
            yield items.labelled(items.shape("payload", shape, np.eye(4), number) | {"name": name}, name)
        for whole in (each for each in robot.payloads if each.name == each.body == name):
            X_FL = np.linalg.inv(transform(whole.xyz, whole.rpy))
            for part in robot.payloads:
                if part.body == name and part.shape:
                    pose = X_FL @ transform(part.xyz, part.rpy)
                    yield items.shape("body", part.shape, pose, number) | {"name": part.name}


def _estimates(items: Items, scene: Scene, poses: Mapping[str, Array]) -> Iterator[Record]:
    for body in (each for each in scene.bodies if each.name in poses):
        track = items.track(poses[body.name])
        yield from (items.shape("estimate", each.shape, each.pose_at(0.0), track) for each in body.shapes)


def _scene(items: Items, samples: Samples, scene: Scene, radius: float) -> Iterator[Record]:
    around = surroundings_of(scene)
    for obstacle, carrier, name in zip(around.obstacles[: around.walls], around.carriers, around.names, strict=False):
        if carrier >= 0:
            item = items.shape("body", obstacle.shape, obstacle.pose_at(0.0), items.frames[scene.bodies[carrier].name])
        elif obstacle.moves:
            item = items.shape("moving", obstacle.shape, np.eye(4), items.track(obstacle.motion.pose(samples.times)))
        else:
            item = items.shape("obstacle", obstacle.shape, obstacle.pose_at(0.0))
        item |= {"name": name, "ballRadius": obstacle.shape.radius if isinstance(obstacle.shape, PointCloud) else None}
        yield item if carrier >= 0 else items.labelled(item, name)
    for body in scene.bodies:
        yield items.labelled(items.drawn("frame", TRIAD, _scaled(radius / 4), items.frames[body.name]), body.name)
    for lower, upper in np.array([(zone.lower, zone.upper) for zone in scene.keep_in], float):
        yield items.shape("zone", Box(tuple(upper - lower)), transform((lower + upper) / 2))


def _goals(items: Items, samples: Samples, query: Query, radius: float) -> Iterator[Record]:
    robot = samples.robot
    goals = (*query.via, query.goal)
    for number, (goal, time) in enumerate(zip(goals, samples.arrivals, strict=True), 1):
        name = goal.name or ("goal" if number == len(goals) else f"via {number}")
        index = samples.index(time)
        yield from _link_targets(items, samples, goal, name, index, radius)
        X_WB = body_poses(robot, robot.vector(robot.named(samples.positions[index]) | dict(goal.positions)))
        if robot.base_size and goal.positions and not goal.targets(robot.tip_link):
            yield items.labelled(items.drawn("target", DOT, X_WB[robot.base_body]), name)
        is_posed = goal.positions.keys() - (() if number == len(goals) else BASE_JOINTS[:3])
        leg = next(leg for leg, rows in samples.legs if index < rows.stop)
        for part in leg.robot.parts if is_posed else ():
            yield items.shape("goal", part.shape, X_WB[part.body] @ part.X_BS, hull=True)


def _link_targets(items: Items, samples: Samples, goal: Goal, name: str, index: int, radius: float) -> Iterator[Record]:
    track = items.frames.get(goal.frame)
    X_FW = np.linalg.inv(samples.frame_poses(goal.frame)[index])
    for link, target in goal.targets(samples.robot.tip_link).items():
        place = target.position or (X_FW @ samples.link_poses(link)[index])[:3, 3]
        text = name if link == samples.robot.tip_link else f"{name}: {link}"
        yield items.labelled(items.drawn("target", DOT, transform(place), track), text)
        if target.position is not None:
            yield items.shape("goal", Sphere(goal.tolerance), transform(place), track)
        if target.rpy is not None:
            yield items.drawn("goal", TRIAD, transform(place, target.rpy) @ _scaled(radius / 6), track)
        for offset in {goal.seat.standoff, goal.seat.retreat or goal.seat.standoff} if goal.seat else ():
            yield items.drawn("corridor", lines(np.array([[ZERO, offset]])), transform(place))


def _rule(items: Items, samples: Samples, query: Query, rule: Constraint, radius: float) -> Iterator[Record]:
    if isinstance(rule, Approach):
        yield from _corridor(items, rule)
    elif isinstance(rule, Pointing):
        yield from _cone(items, samples, rule, radius)
    elif isinstance(rule, Drift):
        for body in (each for each in query.scene.bodies if each.name == rule.body):
            ball = items.shape(
                "keepOut", Sphere(rule.distance), transform(body.centre_of_mass), items.frames[body.name]
            )
            yield ball | {
                "label": f"keep-out sphere, {rule.distance:g} m for {rule.horizon:g} s",
                "radius": rule.distance,
            }


def _corridor(items: Items, rule: Approach) -> Iterator[Record]:
    pose = aimed(np.array([rule.xyz]), np.array([rule.axis]))[0]
    track = items.frames.get(rule.frame)
    if rule.angle or not rule.radius:
        yield items.drawn("corridor", cone(rule.angle), pose @ _scaled(rule.range), track)
    if rule.radius:
        yield items.shape(
            "corridor", Cylinder(rule.radius, rule.range), pose @ transform((0, 0, rule.range / 2)), track
        )


def _cone(items: Items, samples: Samples, rule: Pointing, radius: float) -> Iterator[Record]:
    X_WL = samples.link_poses(rule.link)
    X_WF = samples.frame_poses(rule.frame)
    size = _scaled(1.5 * radius)
    apexes = X_WL[:, :3, 3]
    if rule.sky:
        middles = direction_of(samples.robot.environment, rule.sky, rule.direction, samples.times, apexes)
    else:
        middles = X_WF[:, :3, :3] @ np.array(rule.target or rule.direction)
    if rule.target is not None:
        middles += X_WF[:, :3, 3] - apexes
        yield items.drawn("aim", DOT, transform(rule.target), items.frames.get(rule.frame))
    yield items.drawn("avoid" if rule.avoid else "cone", cone(rule.angle), size, items.track(aimed(apexes, middles)))
    axis = items.track(aimed(apexes, X_WL[:, :3, :3] @ rule.axis))
    yield items.drawn("axis", lines(np.array([[ZERO, (0, 0, 1)]])), size, axis)


def _plumes(items: Items, samples: Samples, radius: float) -> Iterator[Record]:
    """Each thruster's cone, with its share of full thrust at each time. One without a plume gets a small flame."""
    unit = cone(math.pi / 4)
    for thruster, thrusts in zip(samples.robot.actuation.thrusters, samples.thrusts.T, strict=False):
        angle, length = (thruster.plume.angle, thruster.plume.length) if thruster.plume else (0.15, radius / 2)
        size = np.diag([*(math.sqrt(2) * length * np.array([math.tan(angle), math.tan(angle), 1])), 1])
        pose = aimed(np.array([thruster.xyz]), -np.array([thruster.direction], float))[0] @ size
        item = items.drawn("plume", unit, pose, samples.robot.base_body)
        yield item | {
            "name": plume_name(thruster.name),
            "shares": thrusts / thruster.max_thrust,
            "checked": bool(thruster.plume),
        }


def _ride(items: Items, samples: Samples, name: str, drawn: list[Record]) -> Record:
    """A free body's track, and the points in its frame that a camera which rides with it shows, the base first."""
    track = items.frames[name]
    X_FB = np.linalg.inv(samples.frames[name][-1]) @ samples.X_WB[-1, samples.robot.base_body :]
    own = [items.corners(item, None)[0] for item in drawn if item["track"] == track and item["role"] != "keepOut"]
    return {"name": name, "track": track, "points": np.vstack([X_FB[:, :3, 3], *own])}


def _iteration(iteration: Iteration) -> Record:
    size = iteration.waypoints.shape[-1]
    summary = f"{len(iteration.waypoints)} waypoints, {len(iteration.offending)} refined"
    summary += f", {len(iteration.cells)} cells" if len(iteration.cells) else ""
    summary += f"; the first 3 of {size} coordinates" if size > 3 else ""
    points = {name: _in_space(getattr(iteration, name)) for name in ("waypoints", "path", "offending")}
    return points | {"cells": box_edges(_in_space(iteration.cells)), "outcome": iteration.outcome, "summary": summary}


def _in_space(points: Array) -> Array:
    return np.concatenate([points, np.zeros((*points.shape[:-1], 3))], axis=-1)[..., :3]


def _scaled(length: float) -> Array:
    return np.diag([length, length, length, 1.0])
