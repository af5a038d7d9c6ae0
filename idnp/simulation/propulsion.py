"""The control frames of a base with thrusters: which plumes are clear, and what is fired in each step."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from idnp.arrays import Array
from idnp.geometry.convex import surroundings_of
from idnp.geometry.pairs import Pairs
from idnp.geometry.scene import Scene
from idnp.model.actuation import Plume, Thruster
from idnp.model.robot import Part, Robot
from idnp.model.rotations import transform
from idnp.model.shapes import Mesh
from idnp.simulation.allocation import PLUME_MARGIN, Allocator
from idnp.simulation.pace import Pace
from idnp.simulation.physics import Physics

_SIDES = 64  # of the pyramid that stands for a plume, and lies inside it


class Propulsion:
    """`mean` holds the thrusts and wheel torques of the present frame, which is `steps` long.

    No plume comes near a thing that is `reach` metres from the robot.
    `scene` is that of the simulator's own `Physics`, so that the two have the same state.
    """

    def __init__(self, robot: Robot, scene: Scene, min_on_time: float, failed: Sequence[str]) -> None:
        thrusters = robot.actuation.thrusters
        self.allocator = Allocator(robot, min_on_time, failed)
        self._names = [each.name for each in thrusters]
        self.mean = np.zeros(len(thrusters) + len(robot.actuation.wheels))
        self.steps = 1
        self.pending = list[Array]()
        self._fired = 0.0  # s: the length of the frame that `mean` is of
        self._period = 0.0
        self._touching = set[tuple[str, str]]()
        cones = tuple(_cone(robot, each, each.plume) for each in thrusters if each.plume)
        self.reach = PLUME_MARGIN + max(
            (each.plume.length / math.cos(each.plume.angle) for each in thrusters if each.plume), default=0.0
        )
        names = {payload.name for payload in robot.payloads}
        held = tuple(part for part in robot.parts if part.link in names)
        self._has_payloads = bool(held)
        self._plumes = None
        if cones and (scene.obstacles or scene.bodies or held):
            own = list(itertools.product(range(len(cones)), range(len(cones), len(cones) + len(held))))
            margins = np.repeat([0.0, -np.inf], [len(cones), len(held)])
            pairs = Pairs(np.array(own, int), np.tile(margins[:, None], len(surroundings_of(scene).obstacles)))
            self._plumes = Physics(replace(robot, parts=cones + held, self_pairs=()), scene, pairs, reach=PLUME_MARGIN)

    @property
    def frame(self) -> float:
        """The length (s) of a control frame."""
        return self.steps * self._period

    def tune(self, pace: Pace) -> None:
        """Drop the rest of the present frame, and go on at this pace."""
        self.steps = pace.steps
        self.pending = []
        self._period = pace.period

    def look(self, physics: Physics, gains: Array, is_far: bool) -> tuple[Array, dict[tuple[str, str], float]]:
        """At the end of a frame: each plume's clearance (m), and the impulse (N s) that it fired at what it touches.

        A plume counts for the whole frame if it touches at either end. `gains` are what each command delivers.
        `is_far` says that no obstacle or body is within `reach`.
        """
        gaps = self._plumes.collide(physics) if self._plumes and (self._has_payloads or not is_far) else {}
        least = np.full(len(self._names), np.inf)
        for (name, _), gap in gaps.items():
            least[self._names.index(name)] = min(gap, least[self._names.index(name)])
        touched = self._touching
        self._touching = {pair for pair, gap in gaps.items() if gap <= 0}
        fired = {
            pair: float((gains * self.mean)[self._names.index(pair[0])]) for pair in sorted(touched | self._touching)
        }
        return least, {pair: thrust * self._fired for pair, thrust in fired.items() if thrust > 0}

    def fire(self, wrench: Array, planned: Array, inertia: Array, momenta: Array, plume_gaps: Array) -> None:
        """Begin a frame: `pending` then holds the commands of its steps, the last one first."""
        commands = self.allocator.commands(wrench, planned, inertia, momenta, plume_gaps, self.frame)
        self.replay(self.allocator.modulated(commands, self.steps, self._period))

    def replay(self, commands: Array) -> None:
        """Begin a frame with these commands (steps, commands)."""
        self.mean = commands.mean(axis=0)
        self.pending = list(commands[::-1])
        self._fired = self.frame


def _cone(robot: Robot, thruster: Thruster, plume: Plume) -> Part:
    axes = np.linalg.svd(np.array([thruster.direction], float))[2]
    exhaust = -np.sign(axes[0] @ thruster.direction) * axes[0]
    turns = 2 * np.pi * np.arange(_SIDES) / _SIDES
    rim = plume.length * (exhaust + math.tan(plume.angle) * np.column_stack([np.cos(turns), np.sin(turns)]) @ axes[1:])
    sides = np.column_stack([np.full(_SIDES, _SIDES), np.arange(_SIDES), np.roll(np.arange(_SIDES), 1)])
    return Part(thruster.name, robot.base_body, transform(thruster.xyz), Mesh(np.vstack([rim, np.zeros(3)]), sides))
