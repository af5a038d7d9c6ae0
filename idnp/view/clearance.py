"""The nearest pairs along a motion: with obstacles, with the zones' walls, within the robot, and of the plumes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from idnp.arrays import Array, Mask
from idnp.geometry.collision_robot import payload_parts, plume_robot
from idnp.geometry.contacts import find_contacts
from idnp.geometry.convex import surroundings_of
from idnp.geometry.proximity import ROUNDING, Among, Gap, Proximity
from idnp.geometry.scene import Scene
from idnp.geometry.separation import TOUCH
from idnp.geometry.world import collision_world
from idnp.problem.goal import Goal
from idnp.problem.legs import Leg
from idnp.problem.query import Query
from idnp.verification.verifier import Verifier
from idnp.view.samples import Samples

OBSTACLES = "obstacles"
ITSELF = "itself"
PLUMES = "plumes"
PLUME_SIGHT = 2.0  # m: a plume that is further from everything is not measured
_STILL = 1e-7  # m or rad
_KINDS: dict[str, Among] = {OBSTACLES: "obstacles", ITSELF: "itself", "zone walls": "walls"}
_NO_PAIR = Gap(np.inf, 0.0, 0, 0, ("", ""))  # on a leg that has none of a kind


class NearestPairs:
    """One kind of pair, and the nearest such pair at each of the sampled times.

    `distances` (m) are infinite where there is none. It `is_broken` inside its margin, or where a plume touches.
    """

    def __init__(self, name: str, gaps: list[Gap]) -> None:
        self.name = name
        self.gaps = gaps
        self.distances: Array = np.array([gap.distance for gap in gaps])
        slack = 2 * TOUCH if name == PLUMES else -ROUNDING
        self.is_broken: Mask = self.distances < np.array([gap.margin for gap in gaps]) + slack


class Clearances:
    """Measures pairs on the legs of one plan, and remembers them by their time."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, float], Gap] = {}

    def nearest_pairs(self, samples: Samples) -> list[NearestPairs]:
        """One for each kind of pair that the robot and the scene have. Plumes count while they fire."""
        found: dict[str, list[Gap]] = {name: [] for name in (*_KINDS, PLUMES)}
        for leg, rows in samples.legs:
            for name, gaps in found.items():
                gaps += self.on_leg(name, leg, samples.times[rows])
        pairs = [NearestPairs(name, gaps) for name, gaps in found.items()]
        return [each for each in pairs if np.isfinite(each.distances).any()]

    def on_leg(self, name: str, leg: Leg, times: Array) -> list[Gap]:
        """The nearest pair of a kind at `times` (m,) of the plan's clock."""
        new = [time for time in times.tolist() if (name, time) not in self._known]
        if new:
            own = (np.array(new) - leg.begin).clip(0, leg.trajectory.duration)
            gaps = _plume_gaps(leg, own) if name == PLUMES else _solid_gaps(leg, own, _KINDS[name])
            self._known.update(((name, time), gap) for time, gap in zip(new, gaps, strict=True))
        return [self._known[name, time] for time in times.tolist()]


def _solid_gaps(leg: Leg, times: Array, among: Among) -> Sequence[Gap]:
    proximity = Proximity(leg.robot, leg.query.scene)
    positions = leg.trajectory.curve(times)
    if proximity.nearest(positions[0], times[0], (among,)) is None:
        return [_NO_PAIR] * len(times)
    gaps: list[Gap] = []
    measured = np.full(leg.robot.size, np.inf)
    for q, time in zip(positions, times, strict=True):
        # An arm that is still all through a long transfer need not be measured against itself again.
        if among == "itself" and np.abs(q - measured)[leg.robot.base_size :].max(initial=0.0) < _STILL and gaps:
            gaps.append(gaps[-1])
        else:
            gaps.append(proximity.nearest(q, time, (among,)) or _NO_PAIR)
            measured = q
    return gaps


def _plume_gaps(leg: Leg, times: Array) -> Sequence[Gap]:
    """As for the verifier, a thruster fires all through a segment with thrust at either end."""
    robot = leg.robot
    flown = leg.trajectory
    gaps = [_NO_PAIR] * len(times)
    if flown.thrusts is None or len(flown.time) < 2 or not any(each.plume for each in robot.thrusters):
        return gaps
    scene = leg.query.scene
    cones, thrusters = plume_robot(robot, scene)
    in_segment = (flown.thrusts[:-1] + flown.thrusts[1:])[:, thrusters] > 0
    before, after = (np.searchsorted(flown.time[1:-1], times, side) for side in ("left", "right"))
    fires = in_segment[before] | in_segment[after]
    rows = np.flatnonzero(fires.any(axis=1))
    if not len(rows):
        return gaps
    world = collision_world(scene, robot.orbit, flown.duration)
    found = find_contacts(cones, world, flown.curve(times[rows]), times[rows], PLUME_SIGHT, PLUME_SIGHT)
    around = surroundings_of(scene)
    held = [robot.parts[index].link for index in payload_parts(robot)]
    for row, pair, distance in zip(rows[found.configuration], found.pair, found.excess.tolist(), strict=True):
        if pair < len(cones.pairs):
            cone, part = cones.pairs[pair]
            other = held[part - len(thrusters)]
        else:
            piece, cone = divmod(pair - len(cones.pairs), len(cones.parts.kind))
            other = around.names[around.pieces.owner[piece]]
        if fires[row, cone] and distance < gaps[row].distance:
            gaps[row] = Gap(distance, 0.0, 0, 0, (plume_name(robot.thrusters[thrusters[cone]].name), other))
    return gaps


def plume_name(thruster: str) -> str:
    """What a thruster's plume is called in a pair."""
    return f"the plume of {thruster}"


def proven_from_walls(verifier: Verifier, leg: Leg) -> float:
    """A lower bound (m) on the distance from the zones' walls, for a motion that is proven to stay inside them."""
    if not leg.query.scene.keep_in:
        return math.inf
    # A verdict gives the distance from obstacles, so the walls stand in as such.
    outside = surroundings_of(Scene(keep_in=leg.query.scene.keep_in)).obstacles
    walls = Scene(tuple(replace(each, name=f"wall {k}") for k, each in enumerate(outside)), margin=0.0)
    verdict = verifier.of(leg.robot).check(Query(leg.query.start, Goal(), walls), replace(leg.trajectory, arrivals=()))
    is_proven = verdict.clearance > 0 and all(fault.kind != "clearance" for fault in verdict.faults)
    return verdict.clearance if is_proven else 0.0
