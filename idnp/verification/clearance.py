"""The proof that a robot keeps its clearance, from the scene and from itself, at every instant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.geometry.collision_robot import collision_robot
from idnp.geometry.proximity import ROUNDING, Proximity
from idnp.geometry.scene import Scene
from idnp.geometry.separation import TOUCH
from idnp.model.robot import Robot
from idnp.problem.admission.start import describe
from idnp.verification.motion import Motion
from idnp.verification.narrow_phase import Rules
from idnp.verification.recovery import Recovery, recovery_of, start_of
from idnp.verification.sweep import sweep_of
from idnp.verification.swept_proof import Finding, SweptProof, stretches_of, worst_of
from idnp.verification.verdict import Fault

HORIZON = 1.0  # m beyond the margin: a greater clearance is reported as this


class ClearanceProof:
    """One run of the proof, for a motion with its `states`. After `faults`, `clearance` (m) is its result,
    and `recovered` says that the motion starts inside a margin.
    """

    def __init__(self, robot: Robot, scene: Scene, motion: Motion, states: Array, budget: Budget) -> None:
        self._proximity = Proximity(robot, scene)
        self._motion = motion
        self._budget = budget
        self._shapes = collision_robot(robot, scene)
        self._horizon = self._shapes.margin + HORIZON
        self.sweep = sweep_of(self._shapes, scene, robot.orbit, motion, states)
        self._recovery, self.recovered, self.clearance = Recovery({}), False, self._horizon
        self._proof = self._new_proof()

    def _new_proof(self) -> SweptProof:
        shapes = self._shapes
        layout = self._proximity.layout
        recovery = self._recovery
        margins = np.array([shapes.margins] * 2)
        active = np.ones((len(self._motion.terms), len(shapes.margins)), bool)
        for pair, floor in recovery.floors.items():
            margins[0][pair] = floor
        rules = Rules(shapes.pairs, margins, recovery.out, shapes.margin, layout.surroundings.walls, active)
        return SweptProof(self.sweep, rules, self._proximity.solids, layout.solids, self._horizon, self._budget)

    def rehearse(self) -> None:
        """See `SweptProof.rehearse`."""
        self._proof.rehearse()

    def _findings(self) -> list[Finding]:
        """A start that is not buried, and whose cell is proven clear of the full margins, needs no recovery."""
        if not self._proximity.is_buried(start_of(self._motion)):
            findings = self._proof.run()
            if not findings or findings[0].cell:
                return findings
        self._recovery = recovery_of(self._proximity, self._motion, self._budget)
        self.recovered, self._proof = bool(self._recovery.floors), self._new_proof()
        return self._proof.run()

    def faults(self) -> Iterator[Fault]:
        """One fault for each stretch in which some pair is too close."""
        findings = self._findings()
        self.clearance = self._proof.clearance
        for stretch in stretches_of(findings):
            yield self._fault(worst_of(stretch))
        if fault := self._recovery.fault:
            self.clearance = min(self.clearance, self._recovery.least)
            if (len(self._motion.terms) - 1 if fault.time else 0) not in {each.cell for each in findings}:
                yield fault

    def _fault(self, finding: Finding) -> Fault:
        layout = self._proximity.layout
        needed = finding.needed
        other = int(layout.pieces.owner[finding.other]) if finding.other >= 0 else finding.other
        gap = self._proximity.gap(self._proof.distance(finding), finding.part, other)
        if other < layout.surroundings.walls:
            self.clearance = min(self.clearance, gap.distance)
        if gap.distance >= max(needed - ROUNDING / 4, 2 * TOUCH):
            clause = f"{gap.names[0]} could not be proven clear of {gap.names[1]}{self._proof.doubt(finding)}"
        else:
            clause = describe(gap) + (f"; the start was {needed:.4g} m clear" if needed < gap.margin else "")
        time = self._motion.time_at(finding.cell, finding.u)
        return Fault("clearance", time, f"at {time:.4g} s {clause}")
