"""A constraint in the form that admission, optimisers, verifier and viewer read."""

from __future__ import annotations

import copy
import math
import threading
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import cache, cached_property
from itertools import compress, islice
from typing import TYPE_CHECKING, Protocol, cast

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from idnp.arrays import Array, Mask, norms
from idnp.budget import off_the_clock
from idnp.errors import InputError
from idnp.model.sky import sky_of
from idnp.model.symbolic import SymbolicRobot
from idnp.problem.constraints.constraint import Constraint

if TYPE_CHECKING:
    from idnp.geometry.motions import RigidMotion
    from idnp.model.true_environment import TrueEnvironment
    from idnp.numerics.tape import Tape

Motions = Mapping[str, "RigidMotion"]
"""The motion of each free body, by its name."""

INSTANT = 1e-4  # s, over which the rate of a rule is differenced
_KEPT = 64  # compiled expressions for each robot
_LARGE = 200_000
_NUDGE = 1e-7
_BUFFERS = threading.Lock()
_NAMES = "CONST INPUT OUTPUT ADD SUB MUL DIV NEG SQ TWICE SQRT SIN COS INV FABS FMIN FMAX"
_OPERATIONS = {getattr(ca, f"OP_{name}") for name in _NAMES.split()}  # those that have a Taylor model


class Source(Protocol):
    """Inputs of an expression that follow the time, as a body's state does."""

    def states(self, times: ArrayLike) -> Array:
        """The values (m, n) at `times` (m,)."""

    def enclosure(self, first_times: ArrayLike, last_times: ArrayLike) -> Array:
        """See `RigidMotion.enclosure`."""


class Expression:
    """g (rows, columns), compiled as it is first needed.

    Its inputs are the first `orders` of q, q', q'' and q''', then the time, the state of each of `bodies`, that of a
    true orbit's frame if it `reads_frame`, the sky if it `reads_sky`, and the parameters. Numba is loaded only for the
    tapes, so that a check of the start does not wait for it. Those of one that `is_kept` for later queries are
    recorded off the clock.
    """

    def __init__(self, g: ca.SX, robot: SymbolicRobot, parameters: int, is_kept: bool = False) -> None:
        self.g = g
        self._is_kept = is_kept
        self.is_constant = bool(g.is_constant())
        self.rows = g.size1()
        self.columns = g.size2()
        derivatives = [robot.q, robot.v, robot.a, robot.jerk]
        groups = [*derivatives, robot.time, robot.frame, robot.sky, *robot.body_states.values()]
        is_read = _read_among(g, groups)
        self.orders = 1 + max((k for k in range(len(derivatives)) if is_read[k]), default=0)
        reads_time, self.reads_frame, self.reads_sky, *reads_bodies = is_read[len(derivatives) :]
        self.bodies = tuple(compress(robot.body_states, reads_bodies))
        self.is_timed = bool(self.bodies) or self.reads_frame or self.reads_sky or reads_time
        self._states = ca.vertcat(*derivatives[: self.orders])
        sources = [robot.body_states[name] for name in self.bodies] + [robot.frame] * self.reads_frame
        sources += [robot.sky] * self.reads_sky
        self._inputs = ca.vertcat(self._states, robot.time, *sources, robot.parameters[:parameters])
        self.states = self._states.numel()
        self.inputs = self._inputs.numel()
        self.function = ca.Function("g", [self._inputs], [ca.densify(g)], {"allow_free": True})
        if self.function.has_free():
            raise InputError(f"an expression may use only the robot's symbols, not {self.function.get_free()[0]}")
        for k in range(self.function.n_instructions()):
            if (operation := self.function.instruction_id(k)) not in _OPERATIONS:
                raise InputError("an expression may use only + - * /, squares, sqrt, sin, cos, fabs, fmin and fmax")
            if operation == ca.OP_CONST and not math.isfinite(self.function.instruction_constant(k)):
                raise InputError("a number in its expression is not finite; on symbols, use casadi.sin, not math.sin")

    @cached_property
    def is_large(self) -> bool:
        """Whether the tape of its gradient would take seconds to record, as for the efforts of dozens of joints."""
        return bool(self.function.n_instructions() * min(self.g.numel(), self.states) > _LARGE)

    def reads(self, row: int) -> Mask:
        """Whether a row depends on each (4, n) of q, q', q'' and q'''."""
        reads = np.reshape(ca.which_depends(self.g[row, :].T, self._states, 1, False), (self.orders, -1))
        return np.pad(reads, [(0, 4 - self.orders), (0, 0)])

    def at(self, point: Array) -> Array:
        """g at one point (inputs,), without compilation."""
        with _BUFFERS:
            given, entries, run, _ = self._buffer
            given[:] = point
            run()
            return entries.T.copy()

    @cached_property
    def _buffer(self) -> tuple[Array, Array, Callable[[], None], object]:
        """To convert arrays for CasADi would take longer than all the rest."""
        point = np.empty(self.inputs)
        entries = np.empty((self.columns, self.rows))
        buffer, run = self.function.buffer()
        buffer.set_arg(0, point.data)  # type: ignore[call-arg]  # the stubs are of C++
        buffer.set_res(0, entries.data)  # type: ignore[call-arg]
        return point, entries, run, buffer

    @cached_property
    def tape(self) -> Tape:
        """The entries of g."""
        return self._record(self.g)

    @cached_property
    def gradient_tape(self) -> Tape:
        """For each entry of g, its value and its derivatives by q, q' and so on."""
        return self._record(ca.vec(self.g.T), with_gradients=True)

    def gradients(self, points: Array) -> Array:
        """What the `gradient_tape` gives at `points` (m, inputs); by forward differences if that `is_large`."""
        if not self.is_large:
            return _evaluate()(self.gradient_tape, points)
        nudges = _NUDGE * np.eye(1 + self.states, self.inputs, -1)
        table = np.array([_evaluate()(self.tape, point + nudges).T for point in points])
        table = table.reshape(len(points), self.rows * self.columns, 1 + self.states)
        table[..., 1:] = (table[..., 1:] - table[..., :1]) / _NUDGE
        return table.reshape(len(points), table.shape[1] * table.shape[2])

    @cached_property
    def proof_tape(self) -> Tape:
        """Each row, or its squared norm: that is smooth where the norm is not."""
        return self.tape if self.columns == 1 else self._record(ca.sum2(self.g**2))

    def _record(self, outputs: ca.SX, with_gradients: bool = False) -> Tape:
        from idnp.numerics.tape import record, record_gradients

        with off_the_clock() if self._is_kept else nullcontext():
            if with_gradients:
                return record_gradients([self._inputs], outputs, self._states)
            return record([self._inputs], outputs)


class ResolvedConstraint:
    """`lower`, `upper`, `scale` and `rounding` have one value for each row.

    `states` (m, orders or more, n) hold q and its derivatives at `times` (m,). Raises `InputError` for a constraint
    that cannot be used.
    """

    def __init__(self, constraint: Constraint, robot: SymbolicRobot) -> None:
        self.constraint = constraint
        self.robot = robot.robot
        self.kind = constraint.kind
        self._symbols = robot
        try:
            first, last = map(float, constraint.window)
            self.window = first, last
            self.parameters = np.array(constraint.parameters(self.robot), float).ravel()
            self.expression = _expression(constraint, robot, len(self.parameters))
            self.lower, self.upper, self.scale, self.rounding = self._tables()
        except Exception as error:  # a user's code has run, and CasADi raises plain exceptions
            raise _blamed(constraint, error) from error
        self.orders, self.is_norm = self.expression.orders, self.expression.columns > 1

    def _tables(self) -> Array:
        constraint = self.constraint
        table = np.empty((4, self.rows))
        if not self.window[0] <= self.window[1]:
            raise InputError("its window must be a first time and a last that is no earlier")
        given = *constraint.bounds(self.robot), constraint.scale(self.robot), constraint.rounding(self.robot)
        try:
            for row, values in zip(table, given, strict=True):
                row[:] = values
        except (TypeError, ValueError):
            raise InputError(f"give one pair of bounds, or one for each of its {self.rows} rows") from None
        if not ((table[0] <= table[1]) & (table[2] > 0) & (table[3] >= 0) & np.isfinite(table[3])).all():
            raise InputError("its lower bound must not exceed its upper, and its scale be above 0")
        return table

    @property
    def rows(self) -> int:
        """The number of rules."""
        return self.expression.rows

    @cached_property
    def planned(self) -> tuple[ResolvedConstraint, ...]:
        """What an optimiser keeps in its place: see `Constraint.planned`."""
        rules = self.constraint.planned()
        return tuple(self if each is self.constraint else each.resolved(self._symbols) for each in rules)

    def label(self, row: int) -> str:
        """See `Constraint.label`."""
        return self.constraint.label(self.robot, row)

    def describe(self, row: int, value: float) -> str:
        """See `Constraint.describe`."""
        return self.constraint.describe(self.robot, row, float(value), float(self.lower[row]), float(self.upper[row]))

    def excess(self, values: Array) -> Array:
        """How far values (..., rows) are out of their bounds; negative within them."""
        with np.errstate(invalid="ignore"):
            excess: Array = np.maximum(self.lower - values, values - self.upper)
        return excess

    def rebounded(self, lower: Array, upper: Array) -> ResolvedConstraint:
        """The same rule with other bounds (rows,)."""
        changed = copy.copy(self)
        for derived in ("proof_bounds", "planned"):
            vars(changed).pop(derived, None)
        changed.lower = lower
        changed.upper = upper
        return changed

    def sources(self, motions: Motions) -> list[Source]:
        """What gives the expression's inputs between the time and the parameters."""
        bodies = [motions[name] for name in self.expression.bodies]
        sources: list[Source] = [body.centre if self.constraint.reads_centres else body for body in bodies]
        if self.expression.reads_frame:
            sources.append(cast("TrueEnvironment", self.robot.environment).frame)
        if self.expression.reads_sky:
            if self.robot.orbit is None:
                raise InputError(f"{type(self.constraint).__name__} reads the sky, so it needs an orbit")
            sources.append(sky_of(self.robot.orbit))
        return sources

    def value_at(self, state: Array, time: float, motions: Motions) -> Array:
        """The rows at one state, without compilation."""
        return self._rows(self.entries_at(state, time, motions)[None])[0]

    def entries_at(self, state: Array, time: float, motions: Motions) -> Array:
        """g (rows, columns) at one state, without compilation."""
        point = np.concatenate([state[: self.orders].ravel(), self.inputs(np.array([time]), motions)[0]])
        return self.expression.at(point)

    def values(self, states: Array, times: Array, motions: Motions) -> Array:
        """The values (m, rows) that the bounds are on."""
        return self._rows(self.entries(states, times, motions))

    def entries(self, states: Array, times: Array, motions: Motions) -> Array:
        """g (m, rows, columns)."""
        table = _evaluate()(self.expression.tape, self._points(states, times, motions))
        return table.reshape(len(states), self.expression.rows, self.expression.columns)

    def linearised(
        self, states: Array, times: Array, motions: Motions, with_rate: bool = True
    ) -> tuple[Array, Array, Array]:
        """g (m, rows, columns), its gradient (m, rows, columns, orders, n), and its rate at a state that is held.

        Unless it is asked `with_rate`, that may be left at zero.
        """
        g = self.expression
        size = self.robot.size
        table = g.gradients(self._points(states, times, motions))
        table = table.reshape(len(states), g.rows, g.columns, 1 + g.orders * size)
        values = table[..., 0]
        rates = np.zeros(table.shape[:-1])
        if g.is_timed and with_rate:
            rates = (ResolvedConstraint.entries(self, states, times + INSTANT, motions) - values) / INSTANT
        return values, table[..., 1:].reshape(*values.shape, g.orders, size), rates

    @cached_property
    def proof_bounds(self) -> tuple[Array, Array, Array]:
        """The least and greatest value of what `enclose` encloses, and the excess that counts as rounding."""
        if not self.is_norm:
            return self.lower, self.upper, self.rounding
        nearest = np.where(self.lower > 0, self.lower, self.upper)
        rounding = np.where(nearest < np.inf, np.maximum(2 * nearest - self.rounding, self.rounding), 0) * self.rounding
        return np.where(self.lower > 0, self.lower**2, -np.inf), self.upper * np.abs(self.upper), rounding

    def enclose(self, terms: Array) -> Array:
        """Taylor models (k, rows, 4) of each row, or its squared norm, over input polynomials (k, powers, inputs)."""
        from idnp.numerics.taylor import enclose

        return enclose(self.expression.proof_tape, terms)

    def _rows(self, entries: Array) -> Array:
        return norms(entries) if entries.shape[2] > 1 else entries[..., 0]

    def inputs(self, times: Array, motions: Motions) -> Array:
        """The expression's inputs (m, ·) that follow the states."""
        inputs = np.empty((len(times), self.expression.inputs - self.expression.states))
        inputs[:, 0] = times
        place = 1
        for source in self.sources(motions) if self.expression.is_timed else ():
            values = source.states(times)
            inputs[:, place : place + values.shape[1]] = values
            place += values.shape[1]
        inputs[:, place:] = self.parameters
        return inputs

    def _points(self, states: Array, times: Array, motions: Motions) -> Array:
        own = states[:, : self.orders].reshape(len(states), self.expression.states)
        return np.ascontiguousarray(np.concatenate([own, self.inputs(times, motions)], axis=1))


def _read_among(g: ca.SX, groups: list[ca.SX]) -> list[bool]:
    """Whether g depends on each group of symbols."""
    is_read = iter(ca.which_depends(ca.vec(g), ca.vertcat(*groups), 1, False))
    return [any(list(islice(is_read, group.numel()))) for group in groups]


@cache
def _evaluate() -> Callable[[Tape, Array], Array]:
    from idnp.numerics.tape import evaluate

    return evaluate


def _expression(constraint: Constraint, robot: SymbolicRobot, parameters: int) -> Expression:
    key = type(constraint), constraint.expression_key, parameters
    expression = robot.compiled.pop(key, None)
    if expression is None:
        if parameters > robot.parameters.numel():
            raise InputError(f"it has {parameters} parameters, and the most is {robot.parameters.numel()}")
        if not isinstance(g := constraint.expression(robot), ca.SX) or g.is_empty():
            raise InputError(
                "its expression must be one CasADi SX with a row or more; join several with casadi.vertcat"
            )
        expression = Expression(g, robot, parameters, is_kept=key[1] is not None)
    if key[1] is not None:
        robot.compiled[key] = expression
        if len(robot.compiled) > _KEPT:
            del robot.compiled[next(iter(robot.compiled))]
    return expression


def _blamed(constraint: Constraint, error: Exception) -> InputError:
    name = type(constraint).__name__
    if isinstance(error, InputError):
        return InputError(f"{name}: {error}", error.status)
    lines = str(error).strip().splitlines() or [""]
    cause = lines[-1] if isinstance(error, RuntimeError) else lines[0]  # CasADi's begin with its own call stack
    return InputError(f"{name} cannot be used: it raised {type(error).__name__}: {cause[:300]}")
