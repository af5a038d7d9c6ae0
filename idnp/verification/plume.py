"""The proof that a plume touches no obstacle, body or payload, all through each segment with thrust at either end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.geometry.collision_robot import payload_parts, plume_robot
from idnp.geometry.layout import layout_of
from idnp.geometry.scene import Scene
from idnp.geometry.separation import TOUCH
from idnp.geometry.solid import Solids
from idnp.model.kinematics import body_poses
from idnp.model.robot import Robot
from idnp.verification.motion import Motion, values_at
from idnp.verification.narrow_phase import Rules
from idnp.verification.sweep import Sweep, with_shapes
from idnp.verification.swept_proof import SweptProof, stretches_of, worst_of
from idnp.verification.verdict import Fault


class _Burial(NamedTuple):
    """A cone that begins to fire in a cell with its middle inside a mesh, whose surface it may never touch."""

    part: int
    obstacle: int
    cell: int


class PlumeProof:
    """The proof for a motion with its `sweep`, and `thrusts` (points, thrusters) at the points of its trajectory."""

    def __init__(
        self, robot: Robot, scene: Scene, motion: Motion, sweep: Sweep, thrusts: Array, budget: Budget
    ) -> None:
        self._robot = robot
        self._layout = layout_of(scene)
        self._motion = motion
        self._budget = budget
        self._cones, self._thrusters = cones, thrusters = plume_robot(robot, scene)
        fires = thrusts[:, thrusters] > 0
        segments = fires[:-1] | fires[1:] if len(fires) > 1 else fires
        self._active = np.zeros((len(motion.terms), len(cones.margins)), bool)
        self._active[:, : len(thrusters)] = segments.repeat(motion.first[1:] - motion.first[:-1], axis=0)
        rules = Rules(cones.pairs, np.array([cones.margins] * 2), 0, cones.margin, 0, self._active)
        sweep = with_shapes(sweep, cones)
        self._proof = SweptProof(sweep, rules, Solids(cones.parts), self._layout.solids, 0.0, budget)

    def faults(self) -> Iterator[Fault]:
        """One fault for each thruster and stretch in which its plume is not proven clear."""
        findings = self._proof.run()
        for part in sorted({each.part for each in findings}):
            for worst in map(worst_of, stretches_of([each for each in findings if each.part == part])):
                verb = "touches" if worst.gap <= 2 * TOUCH else "could not be proven clear of"
                time = self._motion.time_at(worst.cell, worst.u)
                yield self._fault(part, self._name(worst.other) + self._proof.doubt(worst), time, verb)
        for part, obstacle, cell in self._burials():
            if not any(each.cell == cell and each.part == part for each in findings):
                yield self._fault(
                    part, self._layout.surroundings.names[obstacle], float(self._motion.times[cell]), "is inside"
                )

    def _name(self, other: int) -> str:
        if other >= 0:
            return self._layout.surroundings.names[self._layout.pieces.owner[other]]
        return self._robot.parts[payload_parts(self._robot)[~other - len(self._thrusters)]].link

    def _fault(self, part: int, other: str, time: float, verb: str) -> Fault:
        thruster = self._robot.actuation.thrusters[self._thrusters[part]]
        return Fault("plume", time, f"at {time:.4g} s {thruster.name} fires, and its plume {verb} {other}")

    def _burials(self) -> Iterator[_Burial]:
        if not self._layout.meshes:
            return
        begins = self._active & np.diff(self._active, axis=0, prepend=False)
        cells = np.flatnonzero(begins.any(axis=1))
        X_WB = body_poses(self._robot, values_at(self._motion.terms[cells], np.array([-1.0]))[:, 0])
        for cell, X in zip(cells.tolist(), X_WB[:, self._robot.base_body], strict=True):
            self._budget.check()
            ways_back = self._layout.ways_back(self._motion.times[cell], self._robot.orbit)
            for part in np.flatnonzero(begins[cell]).tolist():
                for obstacle in self._layout.holders((X @ self._cones.parts.X_OS[part])[:3, 3], ways_back):
                    yield _Burial(part, obstacle, cell)
