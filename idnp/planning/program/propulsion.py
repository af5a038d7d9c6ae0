"""The wrench that a motion asks of the thrusters, what it costs, and which of them may fire."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Indices, Mask, norms
from idnp.geometry.collision_robot import plume_robot
from idnp.geometry.contacts import FIRST_TOUCH, MEASURED, SKIPPED, UNTIL_TOUCH, Focus, focused_contacts
from idnp.model.rotations import STEEP_PITCH
from idnp.numerics.convex.interior_point import Allocations
from idnp.numerics.least_squares import Residuals
from idnp.planning.program.residuals import LinearisedConstraint
from idnp.planning.program.samples import Samples, nearest_of_each
from idnp.planning.program.sampling import Sampling
from idnp.planning.task import Task

PITCH = 4  # among the coordinates
_USEFUL_THRUST = 0.15  # of all thrusters together, in any one direction
_NEAR_FULL = 0.3  # of a limit of a wheel, from which it gets rows
_FULL = "a wheel was at its limit"
_VIRTUAL_LEVER = 0.25  # of the span
_CANT_LOSS = 1.2  # about the sum of the thrusts over the force that they make
_HEADROOM = 0.96  # of a thruster's limit that is used at a knot; the rest is for the bend between two


def thruster_wrench(task: Task, columns: Array, times: Array | None = None) -> tuple[Array, Array]:
    """`Prepared.thrust_wrench` at spline states, in which a wheel's rate is the change of its momentum."""
    states = columns[:, :3].copy()
    states[:, 1, task.robot.size :] += task.resolved.first_momenta
    return task.prepared.thrust_wrench(states, times)


def first_state(task: Task) -> Array:
    """The start (3, columns). A base that floats begins in a coast, as does one on thrusters where it may."""
    robot = task.robot
    start = np.concatenate([task.start, np.zeros((3, robot.actuation.columns))], axis=1)
    is_unstated = not task.query.start.accelerates_base
    if task.floats or (robot.actuation.thrusters and not np.any(robot.gravity) and is_unstated):
        wrench, gradient = thruster_wrench(task, start[None])
        start[2, :6] -= np.linalg.lstsq(gradient[0, :, 2, :6], wrench[0], rcond=None)[0]
    return start


def unit_efforts(task: Task) -> Array:
    """The efforts (n, n) that a unit of each coordinate's acceleration needs at the start."""
    states = np.zeros((task.robot.size + 1, *task.start.shape))
    states[:, 0] = task.start[0]
    states[1:, 2] = np.eye(task.robot.size)
    efforts = task.prepared.efforts(states)
    added: Array = efforts[1:] - efforts[0]
    return added


def acceleration_limits(task: Task) -> Array:
    """About the most acceleration (n,) of each coordinate alone: a heavy payload loads the arm when the base moves."""
    most = task.limits.effort.copy()
    actuation = task.robot.actuation
    most[:3] = np.minimum(most[:3], task.limits.base_force)
    if actuation.thrusters:
        sizes = np.linalg.norm(actuation.wrenches.reshape(2, 3, -1), axis=1)
        made = _USEFUL_THRUST * sizes @ task.resolved.max_thrusts + [0, actuation.max_torques().sum() / 3]
        most[:6] = np.minimum(most[:6], np.repeat(made, 3))
    loads = np.abs(unit_efforts(task)) / np.where(most > 0, most, np.inf)
    pushes: Array = np.clip(1 / (loads.max(axis=1) + 1e-12), 1e-9, task.limits.acceleration)
    return pushes


def easy_pitches(task: Task) -> tuple[float, float]:
    """The level pitch that is nearest to the start's, and how far from it the base should stay.

    Near 90°, the flight that thrusts give has a roll and a yaw that no quintic can follow.
    """
    pitch = float(task.start[0, PITCH])
    level = math.pi * round(pitch / math.pi)
    return level, max(STEEP_PITCH, abs(pitch - level)) if task.robot.actuation.is_limited else math.inf


def knot_shares(knots: Array) -> Array:
    """Each knot's weight in the integral of what is linear between them."""
    padded = np.concatenate([[0.0], knots, [1.0]])
    shares: Array = (padded[2:] - padded[:-2]) / 2
    return shares


def wheel_constraints(task: Task, samples: Samples, slack: float) -> list[LinearisedConstraint]:
    """The limits on the wheels' momenta and torques. A wheel that starts within the `slack` may stay there."""
    actuation = task.robot.actuation
    size = task.robot.size
    limits = actuation.max_momenta, actuation.max_torques(task.query.reserve)
    constraints = []
    for order, limit in enumerate(limits, 1):
        at_start = (order == 1) * task.resolved.first_momenta / limit
        shares = samples.columns[:, order, size:] / limit + at_start
        at, wheel = np.nonzero(np.abs(shares) > _NEAR_FULL)
        signs = np.sign(shares[at, wheel])
        gradient = np.zeros((len(at), 3, size + actuation.columns))
        gradient[np.arange(len(at)), order, size + wheel] = signs / limit[wheel]
        slacks = np.clip(1 - signs * at_start[wheel], 0, slack)
        rows = samples.rows(at, np.abs(shares[at, wheel]) - 1 + slacks, gradient)
        constraints.append(LinearisedConstraint("wheels", rows, None, slacks, np.ones(len(at)), lambda _: _FULL))
    return constraints


class Thrusters:
    """The allocation at each knot. A thruster is `armed` there if its plume is clear on both sides of the knot.

    Twelve virtual controls make, at a penalty, what the thrusters cannot. A base that floats has only those. `firing`
    and `coasts` follow from the last allocation. Unless it `may_arm`, no thruster is armed that was not.
    """

    def __init__(self, task: Task, knots: Array, firing: Mask | None = None) -> None:
        self._task = task
        self._settings = task.settings.convex
        self._knots = knots
        self._count = len(task.robot.actuation.thrusters)
        self._shares = knot_shares(knots)
        self._lever = _VIRTUAL_LEVER * task.span
        wrenches = np.hstack([task.robot.actuation.wrenches, np.diag(np.repeat([1.0, self._lever], 3))])
        self._matrix = np.hstack([wrenches, -wrenches[:, self._count :]])
        self.armed: Mask = np.ones((len(knots), self._count), bool)
        self.firing: Mask = ~self.armed if firing is None else firing
        self.coasts: Mask = np.full(len(knots) - 1, not self._count) if firing is None else _coasts(firing)
        self.may_arm = True
        self._watched: tuple[Sampling, Mask] | None = None
        self._smallness = np.zeros(self.armed.shape)
        self._plumes, self._plumed = plume_robot(task.robot, task.query.scene)

    def at(self, knots: Array) -> Thrusters:
        """The same at these knots or more. A thruster that fired at either end of a segment fires within it."""
        if knots is self._knots:
            return self
        finer = Thrusters(self._task, knots)
        before = np.searchsorted(self._knots, knots + 1e-12) - 1
        after = np.searchsorted(self._knots, knots - 1e-12)
        finer.firing = self.firing[before] | self.firing[after]
        finer.armed = self.armed[before] | self.armed[after]
        finer.coasts = self.coasts[before[:-1]]
        return finer

    def rough_thrust(self, wrench: Array) -> float:
        """About the mean sum of the thrusts that make the wrenches (knots, 6)."""
        return float(self._shares @ norms(wrench.reshape(-1, 2, 3)) @ [_CANT_LOSS, 1 / self._lever])

    def at_knots(self, wrench: Array) -> Array:
        """The wrenches (knots, 6) of those at Simpson's sites. In a coast they are means about the knots.

        A base that floats gets the mean over the segment before each knot. Its rows are exact, where those of a mean
        about a knot would need five control points, and no burn mends what inexact rows leave.
        """
        if not self._count:
            return np.vstack([wrench[0], (wrench[:-1:2] + 4 * wrench[1::2] + wrench[2::2]) / 6])
        lengths = self.coasts * (self._knots[1:] - self._knots[:-1]) / 3
        bends = (wrench[1::2] - (wrench[:-1:2] + wrench[2::2]) / 2) * lengths[:, None]
        means = wrench[::2].copy()
        means[:-1] += bends / self._shares[:-1, None]
        means[1:] += bends / self._shares[1:, None]
        return means

    def allocations(self, rows: Residuals, price: float, virtual_price: float) -> Allocations:
        """The term for six `rows` at each knot, where a mean newton costs `price`, or else `virtual_price`."""
        count = self._count
        shares = self._shares[:, None]
        prices = np.empty((len(shares), count + 12))
        prices[:, :count] = price * shares * (1 + self._settings.sparsity * self._smallness)
        prices[:, count:] = virtual_price * shares
        most = np.empty(prices.shape)
        most[:, :count] = np.maximum(_HEADROOM * self._task.resolved.max_thrusts * self.armed, 1e-9 / price)
        most[:, count:] = 10 * (np.abs(rows.value).max() * (1 + 1 / self._lever) + 1 / (virtual_price * shares))
        return Allocations(rows, self._matrix, prices, most)

    def note(self, amounts: Array) -> tuple[float, float]:
        """Learn from an allocation which thrusters fire. Returns the mean sums of the thrusts and the virtual ones."""
        impulses = amounts * self._shares[:, None]
        real = impulses[:, : self._count]
        if self._count:
            whole = impulses.sum()
            self.firing = self.armed & (real > self._settings.idle * whole)
            self.coasts = _coasts(self.firing)
            self._smallness = 1 / (1 + real / (self._settings.small_firing * whole))
        return float(real.sum()), float(np.abs(impulses[:, -12:-6] - impulses[:, -6:]).sum())

    def defect(self, wrench: Array, amounts: Array) -> float:
        """The mean sum of the thrusts by which the `wrench` at Simpson's sites differs from that of an allocation."""
        return self.rough_thrust(self.at_knots(wrench) - amounts @ self._matrix.T)

    def plume_constraints(self, samples: Samples, sampling: Sampling) -> list[LinearisedConstraint]:
        """Arm the thrusters, and keep clear the plumes of those that fire or, unless it `may_arm`, of all armed."""
        task = self._task
        if not len(self._plumed):
            return []
        pad = sampling.plume_pad
        reach = max(self._settings.plume_reach * task.plume_span, 2 * pad)
        segments = self._knots[1:-1].searchsorted(samples.sites.fractions, "right")
        is_whole = self.may_arm or self._watched is None or self._watched[0] is not sampling
        q = np.ascontiguousarray(samples.states[:, 0])
        focus = Focus(segments, self._detail(is_whole), pad)
        sight = max(sampling.reach * reach, 2 * pad)
        found = focused_contacts(self._plumes, task.field_at(samples.times), q, samples.times, sight, sight, focus)
        found = nearest_of_each(found, sampling.groups(samples.sites.fractions))
        at = found.configuration
        thruster = self._plumed[self._plumes.parts_of(found.pair)]
        segment = segments[at]
        room = np.full(self.armed.shape, np.inf)
        for knot in (segment, segment + 1):
            np.minimum.at(room, (knot, thruster), found.excess)
        kept = self.firing & (room > -reach)
        self.armed = kept | ((room > pad) & (self.armed | self.may_arm))
        held = kept if self.may_arm else self.armed
        used = np.flatnonzero(held[segment, thruster] | held[segment + 1, thruster])
        if is_whole:
            watched = np.zeros((len(self._knots) - 1, self._count), bool)
            watched[segment[used], thruster[used]] = True
            self._watched = sampling, watched

        def describe(k: int) -> str:
            name = task.robot.actuation.thrusters[thruster[used[k]]].name
            return f"at {samples.times[at[used[k]]]:.4g} s the plume of {name} touched something"

        rows = samples.rows(at[used], pad - found.excess[used], -found.gradient[used, None], -found.rate[used])
        return [
            LinearisedConstraint(
                "plumes", rows, None, np.full(len(used), pad), np.full(len(used), task.plume_span), describe
            )
        ]

    def _detail(self, is_whole: bool) -> Indices:
        """What must be known of each plume (segments, parts). Of one that is off, only whether it could be armed.

        Closing steps are short and arm no thruster, so a plume that was far off or disarmed stays so.
        """
        by_knot = np.where(self.firing, MEASURED, FIRST_TOUCH if self.may_arm else UNTIL_TOUCH * self.armed)
        by_segment = np.maximum(by_knot[:-1], by_knot[1:])
        if not is_whole and self._watched is not None:
            by_segment = self._watched[1] * np.maximum(by_segment, UNTIL_TOUCH)
        detail = np.full((len(by_segment), len(self._plumes.parts.kind)), SKIPPED)
        detail[:, : len(self._plumed)] = by_segment[:, self._plumed]
        return detail


def _coasts(firing: Mask) -> Mask:
    is_idle: Mask = firing.sum(axis=1) == 0
    coasts: Mask = is_idle[:-1] & is_idle[1:]
    return coasts
