"""What an arc of the dynamic program would run into, as a share of the flight's cost."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.geometry.collision_robot import ball_robot
from idnp.geometry.contacts import find_contacts
from idnp.model.rotations import STEEP_PITCH, rotation_from_rpy, rpy_from_rotations
from idnp.planning.guess.arcs import Arcs
from idnp.planning.guess.visits import Visit
from idnp.planning.task import Task
from idnp.problem.constraints.resolved_drift import ResolvedDrift, Stops

_SHARES = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2  # of an arc's time; most happens near its ends
_LAST_METRES = np.linspace(0.25, 3.0, 12)  # in spans
_WAYS = np.vstack([np.eye(3), -np.eye(3)])


class Hazards:
    """Obstacles, the constraints at the goal, the base's pitch, and passive safety."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._environment = task.robot.environment
        self._point = ball_robot(0.0, task.query.scene)
        self._drifts = [each for each in task.resolved.constraints if isinstance(each, ResolvedDrift)]

    def __call__(self, arcs: Arcs, velocities: Array, visits: list[Visit], arrivals: Array) -> Array:
        """The hazard (k,) of each arc with its visit. `velocities` (k, 3, 2, 3) are those around its burns."""
        hazard = self._on_the_way(arcs) + sum(self._drifting(each, arcs, velocities) for each in self._drifts)
        return hazard + self._at_the_goal(visits, arrivals)

    def detours(self, arc: Arcs) -> tuple[Array, Array]:
        """Shares (v,) of an arc's time and offsets (v, 3) for its bends."""
        length = float(np.linalg.norm(arc.arrivals[0, 1, :3] - arc.departures[0, 0, :3]))
        size = max(1.5 * self._task.span, 0.1 * length, *(float(each.lower[0]) for each in self._drifts))
        options = [(share, way * size * factor) for share in (0.3, 0.6, 0.88) for factor in (1, 2.5) for way in _WAYS]
        return np.array([share for share, _ in options]), np.array([offset for _, offset in options])

    def _on_the_way(self, arcs: Arcs) -> Array:
        """The base's origin should have the robot's span around it, or as much as it has at the arc's ends."""
        task = self._task
        first = arcs.times[:, :1]
        last = arcs.times[:, 2:]
        speeds = np.linalg.norm(arcs.arrivals[:, 1:, 3:], axis=2) + 1e-9
        times = np.hstack(
            [first + (last - first) * _SHARES, np.maximum(last - _LAST_METRES * task.span / speeds, first)]
        )
        points = arcs.at(self._environment, times)[..., :3]
        found = find_contacts(
            self._point, task.field_at(times), points.reshape(-1, 3).copy(), times.ravel(), task.span, 0.0
        )
        room = np.full(times.shape, task.span)
        np.minimum.at(room.ravel(), found.configuration, found.excess)
        needed = np.maximum(0.9 * room[:, [0, len(_SHARES) - 1]].min(axis=1, keepdims=True), 0.1 * task.span)
        hazard: Array = (np.maximum(1 - room / needed, 0) ** 2).max(axis=1) * 1.5
        return hazard

    def _at_the_goal(self, visits: list[Visit], arrivals: Array) -> Array:
        """Each visit is looked at on its way down, through its hold and on its way out."""
        task = self._task
        samples = []
        for visit in dict.fromkeys(visits):
            moments = sorted({-visit.descent, -visit.descent / 2, 0.0, visit.goal.hold, visit.stay})
            mine = [arc for arc, each in enumerate(visits) if each is visit]
            own = np.array(mine).repeat(len(moments))
            since = np.array(moments * len(mine))
            states, rotations = visit.base(arrivals[own], since)
            q = visit.q[None].repeat(len(own), axis=0)
            q[:, :3] = states[:, :3]
            samples.append((own, arrivals[own] + since, q, rotations))
        arc, times, q, rotations = map(np.concatenate, zip(*samples, strict=True))
        q[:, 3:6] = rpy = rpy_from_rotations(rotations)
        depth = task.intrusion(q, times) / task.span
        steep = np.maximum(np.abs(rpy[:, 1]) - STEEP_PITCH, 0) * (visits[0].motion is not None)
        beyond = np.maximum(q[:, :3] - task.upper[:3], task.lower[:3] - q[:, :3]).max(axis=1).clip(0) / task.span
        turn = np.linalg.norm(rotations - rotation_from_rpy(task.start[0, 3:6]), axis=(1, 2))
        hazard = np.zeros(len(arrivals))
        np.maximum.at(hazard, arc, 5 * (depth + beyond) + 2 * steep + 0.02 * turn)
        return hazard

    def _drifting(self, drift: ResolvedDrift, arcs: Arcs, velocities: Array) -> Array:
        """The coasts from all through each burn."""
        places = np.stack([arcs.departures[:, 0, :3], arcs.departures[:, 1, :3], arcs.arrivals[:, 1, :3]], axis=1)
        states = np.concatenate([np.broadcast_to(places[:, :, None], velocities.shape), velocities], axis=3)
        motions = self._task.resolved.motions
        times = arcs.times.ravel()
        before, after = (states.reshape(-1, 2, 6) - drift.body_states(times, motions)[:, None]).swapaxes(0, 1)
        planes = drift.planes(Stops(times, (before + after) / 2, (after - before) / 2), motions, drift.lower[0])
        nearest = np.maximum(planes.heights.reshape(len(arcs.times), -1).min(axis=1), 0.0)
        hazard: Array = np.maximum(1 - nearest / drift.lower[0], 0)
        return hazard
