"""The wrench that a motion asks of the thrusters, what it costs, and which of them may fire."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.geometry.contacts import find_contacts, plume_robot
from idnp.model.robot import BASE_JOINTS
from idnp.model.rotations import rotation_from_rpy, skew
from idnp.numerics.convex.interior_point import Allocations
from idnp.numerics.least_squares import Residuals
from idnp.planning.program.rules import Demand, nearest_of_each
from idnp.planning.program.samples import Samples
from idnp.planning.program.settings import SETTINGS
from idnp.planning.task import Task

_USEFUL_THRUST = 0.15  # of all thrusters together, in any one direction
_HEADROOM = 0.96  # of a thruster's limit that is used at a knot; the rest is for the bend between two


def thruster_wrench(task: Task, columns: Array) -> tuple[Array, Array]:
    """The base's wrench (m, 6) less the wheels' part, and its gradient (m, 6, 3, columns), at spline states.

    A wheel's column has its torque as acceleration, and the change of its momentum as velocity.
    """
    size, axes = task.robot.size, task.robot.actuation.axes
    values, gradients = task.prepared.dynamics(columns[:, :3, :size])
    wrench, gradient = values[:, :6].copy(), np.zeros((len(columns), 6, 3, columns.shape[2]))
    gradient[..., :size] = gradients[:, :6]
    if axes.size:
        normals = np.array([rotation_from_rpy(rpy)[2] for rpy in columns[:, 0, 3:6]])
        spin = values[:, 6:] + task.robot.environment.mean_motion * normals
        stored = (wheel_momenta(task) + columns[:, 1, size:]) @ axes.T
        wrench[:, 3:] += columns[:, 2, size:] @ axes.T + np.cross(spin, stored)
        gradient[:, 3:, 2, size:], gradient[:, 3:, 1, size:] = axes, [skew(each) @ axes for each in spin]
        gradient[:, 3:, :, :size] -= np.einsum("mij,mjkn->mikn", [*map(skew, stored)], gradients[:, 6:])
    return wrench, gradient


def first_state(task: Task) -> Array:
    """The start (3, columns). A base that floats begins in a coast, as does one on thrusters where it may."""
    robot = task.robot
    start = np.pad(task.start, ((0, 0), (0, len(robot.actuation.wheels))))
    is_unstated = task.query.start.accelerations.keys().isdisjoint(BASE_JOINTS)
    if task.floats or (robot.actuation.thrusters and not np.any(robot.gravity) and is_unstated):
        wrench, gradient = thruster_wrench(task, start[None])
        start[2, :6] -= np.linalg.lstsq(gradient[0, :, 2, :6], wrench[0], rcond=None)[0]
    return start


def pushes_of(task: Task) -> Array:
    """About the most acceleration (n,) of each coordinate alone: a heavy payload loads the arm when the base moves."""
    most, actuation = task.limits.effort.copy(), task.robot.actuation
    most[:3] = np.minimum(most[:3], task.limits.base_force)
    if actuation.thrusters:
        sizes = np.linalg.norm(actuation.wrenches.reshape(2, 3, -1), axis=1)
        made = _USEFUL_THRUST * sizes @ task.resolved.max_thrusts + [0, sum(w.max_torque for w in actuation.wheels) / 3]
        most[:6] = np.minimum(most[:6], np.repeat(made, 3))
    states = np.zeros((task.robot.size + 1, *task.start.shape))
    states[:, 0], states[1:, 2] = task.start[0], np.eye(task.robot.size)
    efforts = task.prepared.efforts(states)
    loads = np.abs(efforts[1:] - efforts[0]) / np.where(most > 0, most, np.inf)
    pushes: Array = np.clip(1 / (loads.max(axis=1) + 1e-12), 1e-9, task.limits.acceleration)
    return pushes


def knot_shares(knots: Array) -> Array:
    """Each knot's weight in the integral of what is linear between them."""
    return (np.diff(knots, prepend=0.0) + np.diff(knots, append=1.0)) / 2


def wheel_momenta(task: Task) -> Array:
    """The start's (wheels,)."""
    return np.array([task.query.start.wheel_momenta.get(wheel.name, 0.0) for wheel in task.robot.actuation.wheels])


def wheel_demands(task: Task, samples: Samples) -> list[Demand]:
    """The limits on the wheels' momenta and torques."""
    wheels, size, demands = task.robot.actuation.wheels, task.robot.size, []
    limits = np.array([(each.max_momentum, (1 - task.query.reserve) * each.max_torque) for each in wheels]).T
    for order, limit in enumerate(limits, 1):
        shares = (samples.columns[:, order, size:] + (order == 1) * wheel_momenta(task)) / limit
        at, wheel = np.nonzero(np.abs(shares) > 0.3)
        gradient, ones = np.zeros((len(at), 3, size + len(wheels))), np.ones(len(at))
        gradient[np.arange(len(at)), order, size + wheel] = np.sign(shares[at, wheel]) / limit[wheel]
        rows = samples.rows(at, np.abs(shares[at, wheel]) - 1 + SETTINGS.slack, gradient)
        demands.append(Demand("wheels", rows, None, SETTINGS.slack * ones, ones, lambda _: "a wheel was at its limit"))
    return demands


class Thrusters:
    """The allocation at each knot. A thruster is `armed` there if its plume is clear on both sides of the knot.

    Twelve dear virtual thrusters make what the real ones cannot. A base that floats has only those.
    """

    def __init__(self, task: Task, knots: Array) -> None:
        self._task, self._knots, self._count = task, knots, len(task.robot.actuation.thrusters)
        self.shares = knot_shares(knots)
        self._lever = 0.25 * task.span
        wrenches = np.hstack([task.robot.actuation.wrenches, np.diag(np.repeat([1.0, self._lever], 3))])
        self._matrix = np.hstack([wrenches, -wrenches[:, self._count :]])
        self._pad = SETTINGS.pad * task.span
        self.armed: Mask = np.ones((len(knots), self._count), bool)
        self.firing: Mask = ~self.armed
        self.coasts: Mask = np.full(len(knots) - 1, not self._count)
        self.lack, self._faintness = 0.0, np.zeros(self.armed.shape)
        self._plumes, self._plumed = plume_robot(task.robot, task.query.scene)

    def refined(self, knots: Array) -> Thrusters:
        """The same at more knots. A thruster that fired at either end of a segment fires within it."""
        finer = Thrusters(self._task, knots)
        before, after = np.searchsorted(self._knots, knots + 1e-12) - 1, np.searchsorted(self._knots, knots - 1e-12)
        finer.firing, finer.armed = (table[before] | table[after] for table in (self.firing, self.armed))
        finer.coasts = self.coasts[before[:-1]]
        return finer

    def rough_thrust(self, wrench: Array) -> float:
        """About the mean sum of the thrusts that make the wrenches (knots, 6)."""
        norms = np.linalg.norm(wrench.reshape(-1, 2, 3), axis=2)
        return float(self.shares @ norms @ [1.2, 1 / self._lever])

    def at_knots(self, wrench: Array) -> Array:
        """The wrenches (knots, 6) of those at Simpson's sites. In a coast they are means about the knots."""
        bends = (wrench[1::2] - (wrench[:-1:2] + wrench[2::2]) / 2) * (self.coasts * np.diff(self._knots))[:, None]
        both = np.pad(bends, ((1, 0), (0, 0))) + np.pad(bends, ((0, 1), (0, 0)))
        means: Array = wrench[::2] + both / (3 * self.shares[:, None])
        return means

    def allocations(self, rows: Residuals, price: float, dear: float) -> Allocations:
        """The term for six `rows` at each knot, where a mean newton costs `price`, and a virtual one `dear`."""
        prices = self.shares[:, None] * np.repeat([price, dear], [self._count, 12])
        prices[:, : self._count] *= 1 + SETTINGS.whiff * self._faintness
        largest = np.abs(rows.value).max() * (1 + 1 / self._lever) + 1 / (dear * self.shares[:, None])
        most = _HEADROOM * self._task.resolved.max_thrusts * self.armed
        most = np.hstack([np.maximum(most, 1e-9 / price), np.tile(10 * largest, 12)])
        return Allocations(rows, self._matrix, prices, most)

    def note(self, amounts: Array) -> None:
        """Learn from a step's allocation which thrusters fire, and which share of the impulse is virtual."""
        impulses = amounts * self.shares[:, None]
        if self._count:
            self.firing = self.armed & (impulses[:, : self._count] > SETTINGS.idle * impulses.sum())
            self._faintness = 1 / (1 + impulses[:, : self._count] / (SETTINGS.faint * impulses.sum()))
            idle = ~self.firing.any(axis=1)
            self.coasts = idle[:-1] & idle[1:]
        net = impulses[:, -12:-6] - impulses[:, -6:]
        self.lack = float(np.abs(net).sum())

    def plume_demands(self, samples: Samples, groups: Indices, is_closing: bool) -> list[Demand]:
        """Arm the thrusters, and keep clear the plumes of those that fire. While closing, no more are armed."""
        task = self._task
        if not len(self._plumed):
            return []
        q = np.ascontiguousarray(samples.states[:, 0])
        reach = 0.1 * task.span
        found = nearest_of_each(find_contacts(self._plumes, task.field, q, samples.times, reach, reach), groups)
        at, thruster = found.configuration, self._plumed[self._plumes.parts_of(found.pair)]
        segment = (
            np.minimum(np.searchsorted(self._knots, samples.sites.fractions[at], "right"), len(self._knots) - 1) - 1
        )
        room = np.full(self.armed.shape, np.inf)
        for knot in (segment, segment + 1):
            np.minimum.at(room, (knot, thruster), found.excess)
        kept = self.firing & (room > -0.1 * task.span)
        self.armed = kept | ((room > self._pad) & (self.armed | (not is_closing)))
        held = self.armed if is_closing else kept
        used = np.flatnonzero(held[segment, thruster] | held[segment + 1, thruster])

        def describe(k: int) -> str:
            name = task.robot.actuation.thrusters[thruster[used[k]]].name
            return f"at {samples.times[at[used[k]]]:.4g} s the plume of {name} touched something"

        rows = samples.rows(at[used], self._pad - found.excess[used], -found.gradient[used, None], -found.rate[used])
        return [Demand(self, rows, None, np.full(len(used), self._pad), np.full(len(used), task.span), describe)]
