"""All that the planner derives from a robot alone, once."""

from __future__ import annotations

import copy
from functools import lru_cache

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.geometry.convex import robot_convexes
from idnp.model.actuation import BaseMode
from idnp.model.evaluation import symbols_of
from idnp.model.kinematics import body_poses
from idnp.model.placement import shared_property
from idnp.model.reach import draw_configurations, reach_of
from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import Tape, evaluate, record, record_gradients
from idnp.planning.features import Features
from idnp.planning.omega import Omega, probe_of

_MOST_DIMENSIONS = 4


class Prepared:
    """A robot with its sizes and its expressions. Raises `InputError` for an Ω that cannot be used."""

    def __init__(self, robot: Robot, omega: Omega | None = None) -> None:
        self.robot = robot
        self.symbols = symbols_of(robot)
        self.shared: dict[object, object] = {}
        self._reads_frame = not robot.environment.is_linear
        parts = robot_convexes(robot)
        reach = reach_of(robot, parts.owner.tolist(), parts.X_OS[:, :3, 3], parts.radius)
        self.span = reach.span
        self.levers = reach.levers
        self.samples = draw_configurations(robot, np.zeros(robot.size), np.random.default_rng(0), 4)
        turned = body_poses(robot, self.samples[0] + 2 * np.pi * np.eye(robot.size + 1, robot.size, -1))
        self.periodic = np.abs(turned[1:] - turned[0]).max(axis=(1, 2, 3)) < 1e-9  # whatever its limits
        self.probe = probe_of(robot, parts, self.span)
        self.has_own_omega = omega is not None
        self._omega = self.symbols.pose(self.probe.frame)[1] if omega is None else _checked(omega, self.symbols)
        self.features = lru_cache(maxsize=8)(self._features)
        self.omega_is_a_point = omega is None or self._is_a_point(self.features(()))

    def of(self, robot: Robot) -> Prepared:
        """The same, for a robot with the same `prototype`."""
        if robot is self.robot:
            return self
        other = copy.copy(self)
        other.robot = robot
        other.symbols = self.symbols.of(robot)
        return other

    def _is_a_point(self, features: Features) -> bool:
        """Whether Ω is the world position of a point that is fixed in some body."""
        random = np.random.default_rng(0)
        q = draw_configurations(self.robot, np.zeros(self.robot.size), random, 8) + random.normal(
            size=(8, self.robot.size)
        )
        images = features(q)[0][:, features.omega]
        if images.shape[1] != 3:
            return False
        X_WB = body_poses(self.robot, q)
        in_bodies = np.einsum("kbij,kbi->kbj", X_WB[..., :3, :3], images[:, None] - X_WB[..., :3, 3])
        return bool((np.ptp(in_bodies, axis=0).max(axis=1) < 1e-9).any())

    def _features(self, links: tuple[str, ...]) -> Features:
        return Features(self.symbols, self._omega, self._momentum_residual, links)

    @shared_property
    def _momentum_residual(self) -> ca.SX:
        """The momentum, as the speed in m/s that the base would have to add to cancel it."""
        if self.robot.base is not BaseMode.FREE_FLOATING:
            return ca.SX(0, 1)
        symbols = self.symbols
        by_base = ca.Function("inertia", [symbols.q], [ca.jacobian(symbols.momentum, symbols.v)[:, :6]])
        inertia = np.diag(by_base(np.zeros(self.robot.size)).full())
        return symbols.momentum * ca.DM(self.levers[:6] / np.maximum(inertia, 1e-6 * inertia.max()))

    def thrust_wrench(self, columns: Array, times: Array | None = None) -> tuple[Array, Array]:
        """The wrench (m, 6) that the thrusters must make, and its gradient (m, 6, 3, c), at `columns` (m, 3, c).

        Those are the coordinates' states and then the actuators' own: see `Actuation.columns`. Here and below, the
        states' `times` (m,) matter in a true orbit. Without them, all are at time 0.
        """
        return _parted(self._table(self._thrust_wrench, columns, times))

    def base_dynamics(self, states: Array, times: Array | None = None) -> tuple[Array, Array]:
        """The momentum of a floating base, or else a wrench with the norm of its efforts, in the same form."""
        return _parted(self.base_table(states, times))

    def base_table(self, states: Array, times: Array | None = None) -> Array:
        """The same in one table (m, 6, 1 + 3 n): each value, and then its gradient."""
        return self._table(self.base_tape, states, times)

    def efforts(self, states: Array, times: Array | None = None) -> Array:
        """Inverse dynamics (m, n) at `states` (m, 3, n)."""
        return evaluate(self.efforts_tape, self._points(states, times))

    def _table(self, tape: Tape, states: Array, times: Array | None) -> Array:
        return evaluate(tape, self._points(states, times)).reshape(len(states), -1, 3 * states.shape[-1] + 1)

    def _points(self, states: Array, times: Array | None) -> Array:
        points = np.ascontiguousarray(states).reshape(-1, 3 * states.shape[-1])
        if not self._reads_frame:
            return points
        when = np.zeros(len(points)) if times is None else np.ravel(times)
        return np.hstack([points, self.robot.environment.frame_states(when)])

    @shared_property
    def efforts_tape(self) -> Tape:
        """That of `efforts`."""
        return record([self.symbols.q, self.symbols.v, self.symbols.a, self.symbols.frame], self.symbols.efforts)

    @shared_property
    def _thrust_wrench(self) -> Tape:
        symbols = self.symbols
        actuation = self.robot.actuation
        own = ca.SX.sym("own", actuation.columns, 3)
        wrench = actuation.of_thrusters(symbols, own[:, 1], own[:, 2])
        return self._with_gradients(wrench, ca.vertcat(ca.horzcat(symbols.q, symbols.v, symbols.a), own))

    @shared_property
    def base_tape(self) -> Tape:
        """That of `base_table`."""
        if self.robot.base is not BaseMode.ACTUATED:
            return self._with_gradients(self._momentum_residual)
        # In the base's axes a steady force seems to change with the attitude, which slows Gauss-Newton.
        return self._with_gradients(ca.vertcat(self.symbols.base_force, self.symbols.efforts[3:6]))

    def _with_gradients(self, values: ca.SX, columns: ca.SX | None = None) -> Tape:
        symbols = self.symbols
        states = ca.vertcat(symbols.q, symbols.v, symbols.a) if columns is None else ca.vec(columns)
        return record_gradients([states, symbols.frame], values, states)


def _parted(table: Array) -> tuple[Array, Array]:
    return table[..., 0], table[..., 1:].reshape(*table.shape[:2], 3, table.shape[2] // 3)


def _checked(omega: Omega, symbols: SymbolicRobot) -> ca.SX:
    try:
        expression = ca.vec(ca.SX(omega(symbols)))
    except InputError as error:
        raise InputError(f"omega names an {error}") from error
    except NotImplementedError as error:
        raise InputError("omega must return one CasADi expression; join several with casadi.vertcat") from error
    if not 1 <= expression.numel() <= _MOST_DIMENSIONS:
        raise InputError(f"omega must have 1 to {_MOST_DIMENSIONS} values, not {expression.numel()}")
    if not ca.depends_on(expression, symbols.q) or ca.depends_on(expression, ca.vertcat(symbols.v, symbols.a)):
        raise InputError("omega must depend on the coordinates, and on nothing else")
    return expression
