"""Which shapes must stay clear of each other, by how much, and why the others need not."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.convex import SCENES_KEPT, depth_in, plume_convexes, robot_convexes, surroundings_of
from idnp.geometry.scene import Scene
from idnp.geometry.separation import TOUCH, separation
from idnp.geometry.solid import Solids
from idnp.model.actuation import BaseMode
from idnp.model.config import RobotConfig
from idnp.model.kinematics import body_poses
from idnp.model.placement import by_shape
from idnp.model.robot import Robot
from idnp.model.self_pairs import PairRules

NEIGHBOURS_MARGIN = 0.01  # m: the most that links of neighbouring bodies must keep
_NOZZLE = 1e-3  # m
_AT_THE_MARGIN = 5e-5  # m: a pair that is drawn this near its margin counts as inside it


class Pairs(NamedTuple):
    """`own` (p, 2) lists the robot's parts that are checked against each other.

    `margins` (parts, obstacles + parts) is the clearance of a part from each of `Surroundings.obstacles` and, in the
    column `~k`, from part k. It is minus infinity for a pair that is not checked.
    """

    own: Indices
    margins: Array


class Exemption(NamedTuple):
    """Two links, payloads or obstacles that are not checked against each other, and why, as a clause."""

    first: str
    second: str
    reason: str


def with_self_pairs(robot: Robot, config: RobotConfig) -> Robot:
    """The robot of `config`, with its `pair_rules` and with the `self_pairs` of a scene that has the default margin."""
    members: dict[str, list[int]] = {}
    for index, part in enumerate(robot.parts):
        members.setdefault(part.link, []).append(index)
    rules = PairRules.of(config, members)
    solids = Solids(robot_convexes(robot))
    X_WB = body_poses(robot, np.clip(0.0, robot.limits.lower, robot.limits.upper))
    X_WS = X_WB[solids.convexes.owner] @ solids.convexes.X_OS
    radii = solids.convexes.radius
    enough = NEIGHBOURS_MARGIN + 2 * _AT_THE_MARGIN

    def distance(first: str, second: str) -> float:
        least = enough
        for i, j in itertools.product(members[first], members[second]):
            if least > 0 and np.linalg.norm(X_WS[i, :3, 3] - X_WS[j, :3, 3]) - radii[i] - radii[j] < least:
                least = min(least, separation(solids[i], X_WS[i], solids[j], X_WS[j]).gap)
        return round(max(least, 0.0), 7)

    rules = replace(rules, neighbours={pair: distance(*pair) for pair in rules.neighbours})
    links = itertools.combinations(members, 2)
    checked = [pair for pair in links if not _reason(rules, *pair, NEIGHBOURS_MARGIN)]
    pairs = (pair for first, second in checked for pair in itertools.product(members[first], members[second]))
    return replace(robot, self_pairs=tuple(sorted(pairs)), pair_rules=rules)


@by_shape
@lru_cache(maxsize=SCENES_KEPT)
def pairs_of(robot: Robot, scene: Scene) -> Pairs:
    """The pairs of a robot in a scene."""
    around = surroundings_of(scene)
    own, among = own_pairs(robot, self_margin(scene))
    margins = np.hstack([np.broadcast_to(around.margins, (len(among), len(around.margins))), among])
    exempt: dict[str, list[int]] = {}
    for link, obstacle, _ in _exempt_obstacles(robot, scene):
        exempt.setdefault(link, []).append(obstacle)
    for index, part in enumerate(robot.parts):
        if part.link in exempt:
            margins[index, exempt[part.link]] = -np.inf
    return Pairs(own, np.ascontiguousarray(margins))


@by_shape
@lru_cache(maxsize=8)
def own_pairs(robot: Robot, margin: float) -> Pairs:
    """The pairs of a robot alone. Under a small `self_margin`, fewer neighbours start inside it."""
    rules = robot.pair_rules
    links = np.array([part.link for part in robot.parts], object)
    among = np.full((len(links), len(links)), -np.inf)
    first, second = np.array(robot.self_pairs, np.int64).reshape(-1, 2).T
    among[first, second] = margin
    for pair in rules.neighbours:
        block = np.ix_(*(np.flatnonzero(links == link) for link in pair))
        least = min(margin, NEIGHBOURS_MARGIN)
        is_added = _reason(rules, *pair, NEIGHBOURS_MARGIN) and not _reason(rules, *pair, least)
        among[block] = least if is_added else np.minimum(among[block], least)
    return Pairs(np.ascontiguousarray(np.argwhere(among > -np.inf)), among[:, ::-1])


def exemptions(robot: Robot, scene: Scene) -> list[Exemption]:
    """Every pair with collision shapes that is not checked: first within the robot, then with the scene."""
    links = dict.fromkeys(part.link for part in robot.parts)
    margin = min(self_margin(scene), NEIGHBOURS_MARGIN)
    own = (Exemption(*pair, _reason(robot.pair_rules, *pair, margin)) for pair in itertools.combinations(links, 2))
    names = surroundings_of(scene).names
    others = (Exemption(link, names[obstacle], reason) for link, obstacle, reason in _exempt_obstacles(robot, scene))
    return [*(each for each in own if each.reason), *others]


def struck_by_plumes(robot: Robot, q: Array) -> list[tuple[str, str]]:
    """Each thruster and link or payload that its plume touches in a configuration (n,).

    A nozzle sits on the hull or in it, so a shape that is that near to the nozzle does not count.
    """
    cones, thrusters = plume_convexes(robot)
    parts = robot_convexes(robot)
    X_WB = body_poses(robot, q)
    plumes = Solids(cones)
    solids = Solids(parts)
    struck = []
    for (cone, index), (k, part) in itertools.product(enumerate(thrusters), enumerate(robot.parts)):
        thruster = robot.actuation.thrusters[index]
        if part.body == robot.base_body and depth_in(parts, k, np.array(thruster.xyz)) > -_NOZZLE:
            continue
        X_WC = X_WB[robot.base_body] @ cones.X_OS[cone]
        if separation(plumes[cone], X_WC, solids[k], X_WB[part.body] @ parts.X_OS[k]).gap <= TOUCH:
            struck.append((thruster.name, part.link))
    return list(dict.fromkeys(struck))


def self_margin(scene: Scene) -> float:
    """The clearance (m) that a robot keeps from itself."""
    return float(scene.margin if scene.self_margin is None else scene.self_margin)


def _reason(rules: PairRules, first: str, second: str, margin: float) -> str:
    """Why two links or payloads are not checked if neighbours keep `margin`; empty if they are."""
    if rules.neighbours.get((first, second), np.inf) < margin + _AT_THE_MARGIN:
        return "neighbours that are inside their margin with the joints at zero"
    return rules.reason(first, second)


def _exempt_obstacles(robot: Robot, scene: Scene) -> Iterator[tuple[str, int, str]]:
    """A link or payload, an index into `Surroundings.obstacles`, and the reason."""
    around = surroundings_of(scene)
    ignored = robot.pair_rules.ignored
    bodies: Mapping[str, int] = {part.link: part.body for part in robot.parts}
    bolted = [link for link, body in bodies.items() if robot.base is BaseMode.FIXED and body == robot.base_body]
    for index, obstacle in enumerate(around.obstacles[: around.walls]):
        is_namesake = obstacle.name in robot.pair_rules.bodies  # a pair with that name is then within the robot
        named = [link for link in ignored.get(obstacle.name, ()) if link in bodies and not is_namesake]
        yield from ((link, index, PairRules.IGNORED) for link in named)
        if bolted and around.carriers[index] < 0 and not obstacle.moves:
            yield from ((link, index, "neither can move") for link in bolted if link not in named)
