"""A motion's inverse dynamics: the efforts that a plan lists, its cost, and its impulse."""

from __future__ import annotations

from collections.abc import Iterator

import casadi as ca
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
_END = np.ones(1)


class Dynamics:
    """The checks and figures that sample a robot's efforts. `states` is `motion.with_frame(...)`."""

    def __init__(self, symbols: SymbolicRobot) -> None:
        self._robot = symbols.robot
        inputs = [symbols.q, symbols.v, symbols.a, symbols.frame]
        base = symbols.robot.base_size
        squares = ca.sumsqr(symbols.efforts[:base, :]) + ca.sumsqr(symbols.a[base:, :])
        force = ca.sumsqr(symbols.efforts[min(symbols.robot.actuation.passive, 3) : base // 2, :]) if base else 0
        self._tape = record(inputs, symbols.efforts)
        self._integrands = record(inputs, ca.vertcat(squares, force))

    def listed_faults(self, trajectory: Trajectory, motion: Motion, states: Array, budget: Budget) -> Iterator[Fault]:
        """Listed efforts that are not the motion's. Where accelerations jump, anything between the two sides is."""
        if trajectory.efforts is None:
            return
        robot = self._robot
        count = len(trajectory.time)
        firsts = states if len(states) < len(motion.first) else states[motion.first[:-1]]
        lasts = motion.first[1 if trajectory.accelerations is None else -1 :] - 1  # only a cubic's accelerations jump
        before = sample(self._tape, states[lasts], _END, budget)[:, 0].T
        sides = np.empty((2, robot.size, len(motion.first)))
        sides[:, :, :-1] = sample(self._tape, firsts, -_END, budget)[:, 0].T
        sides[1, :, -1] = before[:, -1]
        sides[0, :, -len(lasts) :] = before
        least = np.minimum(*sides[..., :count])
        greatest = np.maximum(*sides[..., :count])
        if passive := robot.actuation.passive:  # what these seem to need is the error of their integration
            least[:passive] = np.minimum(least[:passive], 0)
            greatest[:passive] = np.maximum(greatest[:passive], 0)
        misses = np.maximum(least - trajectory.efforts.T, trajectory.efforts.T - greatest)
        allowed = _MATCH * np.maximum(greatest, -least).max(axis=1) + FLOOR
        for k in np.flatnonzero(~(misses.max(axis=1) <= allowed)):
            point = misses[k].argmax()
            time = float(trajectory.time[point])
            listed = trajectory.efforts[point, k]
            finding = f"the listed effort of {robot.joint_names[k]} is {listed:.6g}"
            yield Fault("effort", time, f"at {time:.4g} s {finding}, and the motion needs {sides[1, k, point]:.6g}")

    def cost_and_impulse(self, motion: Motion, states: Array, budget: Budget) -> tuple[float, float | None]:
        """∫ ‖base efforts‖² + ‖joint accelerations‖² dt, and ∫ ‖base force‖ dt unless the base is fixed."""
        integrands = sample(self._integrands, states, NODES, budget)
        np.sqrt(integrands[..., 1], out=integrands[..., 1])
        cost, impulse = (WEIGHTS @ (motion.halves @ integrands.reshape(len(states), -1)).reshape(-1, 2)).tolist()
        return cost, impulse if self._robot.base_size else None


def sample(tape: Tape, inputs: Array, u: Array, budget: Budget) -> Array:
    """A tape's outputs (cells, m, outputs) at the places `u` (m,) of input polynomials (cells, 6, inputs)."""
    batches = []
    for first in range(0, len(inputs), _BATCH):
        budget.check()
        batches.append(evaluate(tape, values_at(inputs[first : first + _BATCH], u).reshape(-1, inputs.shape[2])))
    return (batches[0] if len(batches) == 1 else np.concatenate(batches)).reshape(len(inputs), len(u), tape.outputs)
