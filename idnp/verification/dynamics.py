"""A motion's inverse dynamics: the efforts that a plan lists, its cost, and its impulse."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import Tape, evaluate, record
from idnp.problem.trajectory import Trajectory
from idnp.verification.motion import Motion, values_at
from idnp.verification.verdict import Fault

NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)  # exact for the square of a quintic's acceleration
# The norm of an error has kinks, and is often least at Gauss's nodes, so its average comes from many even places.
EVEN_PLACES = np.linspace(-1.0, 1.0, 17)
EVEN_WEIGHTS = np.array([1.0, *[4.0, 2.0] * 7, 4.0, 1.0]) / 24
_MATCH = 0.005  # of a joint's greatest effort: how far the listed efforts may be from those of the motion
FLOOR = 5e-5  # N, N m and their impulses: an error below this is rounding
_BATCH = 2000


class Dynamics:
    """The checks and figures that sample a robot's efforts. `states` is `motion.with_frame(...)`."""

    def __init__(self, symbols: SymbolicRobot) -> None:
        self._robot = symbols.robot
        self._tape = record([symbols.q, symbols.v, symbols.a, symbols.frame], symbols.efforts)

    def listed_faults(self, trajectory: Trajectory, motion: Motion, states: Array, budget: Budget) -> Iterator[Fault]:
        """Listed efforts that are not the motion's. Where accelerations jump, anything between the two sides is."""
        if trajectory.efforts is None:
            return
        robot = self._robot
        after = sample(self._tape, states[motion.first[:-1]], np.array([-1.0]), budget)[:, 0]
        lasts = motion.first[1 if trajectory.accelerations is None else -1 :] - 1  # only a cubic's accelerations jump
        before = sample(self._tape, states[lasts], np.array([1.0]), budget)[:, 0]
        sides = np.array([np.vstack([after, before[-1:]])] * 2)
        sides[0, -len(before) :] = before
        sides = sides[:, : len(trajectory.time)]
        least = sides.min(axis=0)
        greatest = sides.max(axis=0)
        passive = slice(robot.actuation.passive)  # what these seem to need is the error of their integration
        least[:, passive] = least[:, passive].clip(max=0)
        greatest[:, passive] = greatest[:, passive].clip(min=0)
        misses = np.maximum(least - trajectory.efforts, trajectory.efforts - greatest)
        allowed = _MATCH * np.abs(sides).max(axis=(0, 1)) + FLOOR
        for k in np.flatnonzero(~(misses.max(axis=0) <= allowed)):
            point = misses[:, k].argmax()
            time = float(trajectory.time[point])
            listed = trajectory.efforts[point, k]
            finding = f"the listed effort of {robot.joint_names[k]} is {listed:.6g}"
            yield Fault("effort", time, f"at {time:.4g} s {finding}, and the motion needs {sides[1, point, k]:.6g}")

    def cost_and_impulse(self, motion: Motion, states: Array, budget: Budget) -> tuple[float, float | None]:
        """∫ ‖base efforts‖² + ‖joint accelerations‖² dt, and ∫ ‖base force‖ dt unless the base is fixed."""
        robot = self._robot
        squares = np.sum(values_at(states[..., 2 * robot.size + robot.base_size : 3 * robot.size], NODES) ** 2, axis=2)
        if not robot.base_size:
            return float(motion.halves @ squares @ WEIGHTS), None
        wrenches = sample(self._tape, states, NODES, budget)[..., :6] ** 2
        forces = np.sqrt(wrenches[..., robot.actuation.passive : 3].sum(axis=2))
        cost, impulse = motion.halves @ np.array([squares + wrenches.sum(axis=2), forces]) @ WEIGHTS
        return float(cost), float(impulse)


def sample(tape: Tape, inputs: Array, u: Array, budget: Budget) -> Array:
    """A tape's outputs (cells, m, outputs) at the places `u` (m,) of input polynomials (cells, 6, inputs)."""
    batches = []
    for first in range(0, len(inputs), _BATCH):
        budget.check()
        batches.append(evaluate(tape, values_at(inputs[first : first + _BATCH], u).reshape(-1, inputs.shape[2])))
    return np.concatenate(batches).reshape(len(inputs), len(u), tape.outputs)
