"""A robot's expressions at given numbers. CasADi evaluates them itself, so nothing waits for a compiler."""

from __future__ import annotations

from functools import lru_cache

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array
from idnp.errors import InputError
from idnp.model.placement import prototype
from idnp.model.robot import Robot
from idnp.model.symbolic import SymbolicRobot

_symbols_of = lru_cache(maxsize=4)(SymbolicRobot)


def symbols_of(robot: Robot, known: SymbolicRobot | None = None) -> SymbolicRobot:
    """A robot's expressions. They are shared with `known` if those fit it."""
    if known is None or prototype(known.robot) is not prototype(robot):
        known = _symbols_of(prototype(robot))
    return known.of(robot)


def jacobian(robot: Robot, link: str, q: Array) -> Array:
    """See `Robot.jacobian`."""
    return _at(_jacobian(robot, link), q).reshape(*q.shape[:-1], 6, robot.size)


def inverse_dynamics(robot: Robot, q: Array, v: Array, a: Array, time: ArrayLike = 0.0) -> Array:
    """See `Robot.inverse_dynamics`."""
    try:
        states = np.concatenate(np.broadcast_arrays(q, v, a), axis=-1)
        times = np.broadcast_to(np.asarray(time, float), states.shape[:-1])
    except ValueError:
        raise InputError("positions, velocities, accelerations and times must have the same number of rows") from None
    return _at(_efforts(prototype(robot)), np.concatenate([states, robot.environment.frame_states(times)], axis=-1))


@lru_cache(maxsize=16)
def _jacobian(robot: Robot, link: str) -> ca.Function:
    symbols = symbols_of(robot)
    return ca.Function("jacobian", [symbols.q], [ca.vec(ca.jacobian(ca.vertcat(*symbols.twist(link)), symbols.v).T)])


@lru_cache(maxsize=4)
def _efforts(robot: Robot) -> ca.Function:
    symbols = symbols_of(robot)
    return ca.Function("efforts", [ca.vertcat(symbols.q, symbols.v, symbols.a, symbols.frame)], [symbols.efforts])


def _at(function: ca.Function, points: Array) -> Array:
    rows = points.reshape(-1, points.shape[-1])
    outputs = function.size1_out(0)
    values = function(rows.T).full().T if len(rows) else np.empty((0, outputs))
    return np.ascontiguousarray(values).reshape(*points.shape[:-1], outputs)
