"""The base's equations of motion on the published quintics: Lobatto IIIA collocation, which is of sixth order.

The defect r is the wrench that the motion needs, less the one that the actuators make. It must be zero at each point,
and its mean and first moment over each segment must be zero too, so that it moves the robot nowhere.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from idnp.arrays import Array, Mask
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.inverses import ridged_inverses
from idnp.numerics.tape import Tape, evaluate, record
from idnp.planning.publish.quintics import END_WEIGHT, INNER_WEIGHT, NODES, at_nodes, node_weights, with_nodes
from idnp.planning.task import Task

_STEEP = 0.4  # the cosine of a pitch that counts as near 90°
# What a defect at either end of a segment must be offset by at each node, for both moments to vanish.
_OFFSETS = END_WEIGHT / INNER_WEIGHT * np.linalg.inv([1 - NODES, NODES])
# The wrench at both nodes, for a unit of it at a segment's start and at its end.
_LINES = [np.kron(shares[:, None], np.eye(6)) for shares in (1 - NODES, NODES)]
# The integrals, from a segment's start to each node, of the lines that are 1 at its start and at its end.
_LINE_INTEGRALS = np.column_stack([NODES - NODES**2 / 2, NODES**2 / 2])


class Defects(NamedTuple):
    """The defects at the `points` (m, 6), and the two conditions (m - 1, 2, 6) on each of the `segments`."""

    points: Array
    segments: Array


class Collocation:
    """The equations at the points `time` (m,). A point that is `pinned` (m,) keeps its acceleration, and its defect.

    `inputs` (m, actuators) are the thrusts and then the wheels' torques, and `states` is (m, 3, n).
    """

    def __init__(self, task: Task, time: Array, pinned: Mask) -> None:
        self.actuation = task.robot.actuation
        self.pinned = pinned
        self.steps = np.diff(time)
        self.weights = node_weights(time)
        self._prepared = task.prepared
        self._tape = _tape(task.prepared.symbols)
        self._times = np.append(time, at_nodes(time))
        self._frames = task.robot.environment.frame_states(self._times)
        self._first_momenta = task.resolved.first_momenta

    def needed(self, states: Array, torques: Array) -> Array:
        """The wrench (m, 6) that the actuators must make at the points, for the wheels' `torques` (m, wheels)."""
        return self._needed(states, self._momenta(torques))

    def defects(self, states: Array, inputs: Array) -> Defects:
        """Those of a motion under its inputs."""
        count = len(states)
        needed = self._needed(*self._with_nodes(states, inputs))
        made = inputs @ self.actuation.matrix.T
        points = needed[:count] - made
        kept = points * self.pinned[:, None]
        offsets = _OFFSETS[:, :1] * kept[:-1, None] + _OFFSETS[:, 1:] * kept[1:, None]
        return Defects(points - kept, needed[count:].reshape(-1, 2, 6) - at_nodes(made) + offsets)

    def gradients(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        """Those of the needed wrench by the base's q, q' and q'' and by the wheels' momenta.

        They are (m, 6, 18 + wheels) at the points, and (m - 1, 2, 6, 18 + wheels) at the nodes. There they are
        interpolated, which slows Newton's method only a little, except near a pitch of 90°.
        """
        count, _, size = states.shape
        cosines = np.cos(states[:, 0, 4])
        is_steep = np.minimum(cosines[:-1] ** 2, cosines[1:] ** 2) < _STEEP**2
        rows = np.append(np.ones(count, bool), np.repeat(is_steep, 2))
        states, momenta = self._with_nodes(states, inputs)
        columns = np.zeros((rows.sum(), 3, size + self.actuation.columns))
        columns[..., :size] = states[rows]
        columns[:, 1, size:] = momenta[rows]
        whole = self._prepared.thrust_wrench(columns, self._times[rows])[1]
        exact = np.concatenate([whole[..., :6].reshape(-1, 6, 18), whole[:, :, 1, size:]], axis=2)
        between = at_nodes(exact[:count])
        between[is_steep] = exact[count:].reshape(-1, *between.shape[1:])
        return exact[:count], between

    def _with_nodes(self, states: Array, inputs: Array) -> tuple[Array, Array]:
        """The states and the wheels' momenta at the points, and then at the nodes."""
        states = with_nodes(self._times[: len(states)], states)
        if not self.actuation.wheels:
            return states, np.empty((len(states), 0))
        torques = self.actuation.split(inputs)[1]
        momenta = self._momenta(torques)
        gained = self.steps[:, None, None] * (_LINE_INTEGRALS @ np.stack([torques[:-1], torques[1:]], axis=1))
        between = (momenta[:-1, None] + gained).reshape(2 * len(self.steps), torques.shape[1])
        return states, np.concatenate([momenta, between])

    def _momenta(self, torques: Array) -> Array:
        if not self.actuation.wheels:
            return torques
        momenta = np.tile(self._first_momenta, (len(torques), 1))
        momenta[1:] += np.cumsum(self.steps[:, None] * (torques[:-1] + torques[1:]) / 2, axis=0)
        return momenta

    def _needed(self, states: Array, momenta: Array) -> Array:
        inputs = states.reshape(len(states), -1), momenta, self._frames[: len(states)]
        return evaluate(self._tape, np.concatenate(inputs, axis=1))


class Linearised:
    """The change x of the base's q, q' and the wheels' momenta, after changes u of the inputs that remove the defects:

    xₖ₊₁ = `transitions`ₖ xₖ + `before`ₖ uₖ + `after`ₖ uₖ₊₁ + `drifts`ₖ

    In x, the centre of mass stands for the base's position, so that a turn about it changes only the attitude.
    """

    def __init__(self, equations: Collocation, gradients: Array, between: Array) -> None:
        count = len(equations.steps)
        wheels = gradients.shape[2] - 18
        size = 12 + wheels
        self._matrix = matrix = equations.actuation.matrix
        # A robot may lack inertia, and roll and yaw are one motion at a pitch of 90°, so each inverse has a ridge.
        # At a point, δq'' = `_mobility` (δw − r) + `_pull` x for a change δw of the wrench that is made.
        self._mobility = ridged_inverses(gradients[..., 12:18])
        self._mobility[equations.pinned] = 0.0
        self._pull = -self._mobility @ np.concatenate([gradients[..., :12], gradients[..., 18:]], axis=2)
        by_order = between[..., :18].reshape(count, 2, 6, 3, 6)
        by_end = (equations.weights.swapaxes(2, 3)[:, :, None] @ by_order).reshape(count, 12, 2, 18)
        by_momenta = between[..., 18:].reshape(count, 12, wheels)
        self._by_first = by_end[:, :, 0, 12:]
        self._by_last = by_end[:, :, 1, 12:]
        first = self._by_first @ self._pull[:-1]
        first[..., :12] += by_end[:, :, 0, :12]
        first[..., 12:] += by_momenta
        last = self._by_last @ self._pull[1:]
        last[..., :12] += by_end[:, :, 1, :12]
        first[..., 12:] += last[..., 12:]
        self._solver = -ridged_inverses(last[..., :12])
        identity = np.eye(size)
        self.transitions = identity[None].repeat(count, axis=0)
        self.transitions[:, :12] = self._solver @ first
        self.before, self.after = np.zeros((2, count, size, matrix.shape[1]))
        pushes = self._by_first @ self._mobility[:-1], self._by_last @ self._mobility[1:]
        for end, gains in enumerate((self.before, self.after)):
            by_wrench = self._solver @ (pushes[end] - _LINES[end])
            gains[:, :12] = (by_wrench.reshape(-1, 6) @ matrix).reshape(count, 12, -1)
            if wheels:
                steps = equations.steps[:, None, None]
                spun = np.repeat(_LINE_INTEGRALS[:, end], 6)[:, None] * by_momenta + last[..., 12:] / 2
                gains[:, :12, -wheels:] += self._solver @ (steps * spun)
                gains[:, 12:, -wheels:] = steps / 2 * np.eye(wheels)
        # The force's gradient by q'' is the mass times that of the centre of mass by q.
        levers = ridged_inverses(gradients[:, :3, 12:15]) @ gradients[:, :3, 15:18]
        self._centred = identity[None].repeat(count + 1, axis=0)
        self._centred[:, :3, 3:6] = self._centred[:, 6:9, 9:12] = levers
        self._uncentred = 2 * identity - self._centred
        self.transitions = self._centred[1:] @ self.transitions @ self._uncentred[:-1]
        self.before = self._centred[1:] @ self.before
        self.after = self._centred[1:] @ self.after

    def centred(self, changes: Array) -> Array:
        """The x (m - 1, size) of changes in the base's own coordinates, at each point but the first."""
        centred: Array = (self._centred[1:] @ changes[..., None])[..., 0]
        return centred

    def drifts(self, defects: Defects) -> Array:
        """The change (m - 1, size) that removing the defects makes over each segment."""
        pushes = self._mobility @ defects.points[..., None]
        left = defects.segments.reshape(-1, 12, 1) - self._by_first @ pushes[:-1] - self._by_last @ pushes[1:]
        drifts = np.zeros(self.transitions.shape[:2])
        drifts[:, :12] = (self._solver @ left)[..., 0]
        return self.centred(drifts)

    def base_change(self, defects: Defects, states: Array, inputs: Array) -> Array:
        """The change (m, 3, 6) of the base's q, q' and q'' for x (m, size) and u (m, actuators)."""
        states = (self._uncentred @ states[..., None])[..., 0]
        wrenches = inputs @ self._matrix.T - defects.points
        accelerations = self._mobility @ wrenches[..., None] + self._pull @ states[..., None]
        return np.concatenate([states[:, :12], accelerations[..., 0]], axis=1).reshape(-1, 3, 6)


def _tape(symbols: SymbolicRobot) -> Tape:
    if Collocation not in symbols.compiled:
        actuation = symbols.robot.actuation
        momenta = ca.SX.sym("momenta", actuation.columns)
        inputs = [symbols.q, symbols.v, symbols.a, momenta, symbols.frame]
        symbols.compiled[Collocation] = record(inputs, actuation.needed(symbols, momenta))
    tape: Tape = symbols.compiled[Collocation]
    return tape
