"""The proof that a plan's listed thrusts and wheel torques fly it, without feedback, to within metres and radians.

The joints follow the plan. The centre of mass is flown at the plan's attitude, and the attitude at the plan's position.
Both deviations are small, so they obey the equations of motion linearised about the plan, driven by its `Defect`.
"""

from __future__ import annotations

from collections.abc import Iterator

import casadi as ca
import numpy as np

from idnp.arrays import Array, Indices
from idnp.budget import Budget
from idnp.model.environment import Environment
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import evaluate, record
from idnp.verification.defect import FORCE, TORQUE_ABOUT_CENTRE, Defect, DefectBounds
from idnp.verification.deviation import MOST_TURN, Forcing, deviations, frequencies
from idnp.verification.motion import Motion, Spans
from idnp.verification.verdict import Fault

DISTANCE = 1e-3  # m that the centre of mass may stray,
WAY_SHARE = 1e-4  # and this share of the base's way besides
ANGLE = 2e-3  # rad that the attitude may stray
WINDOW = 60.0  # s for which it is flown, where the working actuators can correct it
_STRIDE = 20.0  # s from the start of one window to the next
_RESERVE = 0.05  # of each allowance, for the linearisation and for taking A at the middle of a span
_PARTS = 3  # of each span, when the bounds are too wide to decide
_MOST_SPANS = 100_000
_LEAST_INERTIA = 1e-12  # kg m²: a robot may be a point mass


class Replay:
    """The proof for one robot whose base has no other wrench than that of its listed inputs."""

    def __init__(self, symbols: SymbolicRobot, defect: Defect) -> None:
        self._mass = symbols.robot.mass
        self._defect = defect
        gradient = ca.SX.sym("gradient")
        self._attitude = record([*defect.inputs, gradient], _attitude_rates(symbols, defect.momenta, gradient))

    def faults(
        self,
        motion: Motion,
        inputs: Array,
        bounds: DefectBounds,
        environment: Environment,
        is_controlled: bool,
        budget: Budget,
    ) -> Iterator[Fault]:
        """The worst moment of each deviation that is not proven within its allowance.

        `inputs` are the cells' polynomials for `Defect.inputs`, and `bounds` are over the cells. If actuators can
        correct it, the attitude `is_controlled`.
        """
        allowed = np.array([DISTANCE + WAY_SHARE * _way(motion), ANGLE])
        spans = motion.spans()
        rates = self._rates(motion, inputs, spans, environment)
        turns = np.maximum(*map(frequencies, rates)) * motion.halves
        parts = np.fmin(np.fmax(np.ceil(turns / MOST_TURN), 1), _MOST_SPANS).astype(int)
        if parts.sum() > _MOST_SPANS + len(parts):
            yield Fault(
                "replay", 0.0, "the base nutates too fast for too long to replay its flight, so shorten the plan"
            )
            return
        while True:
            if parts.max() > 1:
                spans = spans.split(parts)
                rates = self._rates(motion, inputs, spans, environment)
                bounds = self._defect.bounds(inputs, spans, budget)
            middles, halves = motion.times_of(spans)
            force = _forcing(bounds, FORCE, self._mass)
            torque = _forcing(bounds, TORQUE_ABOUT_CENTRE, 1.0)
            whole = np.array([[0, len(halves)]])
            windows = _windows(middles - halves, middles + halves) if is_controlled else whole
            with np.errstate(all="ignore"):
                found = np.array(
                    [deviations(rates[0], halves, force, whole), deviations(rates[1], halves, torque, windows)]
                )
            strayed = found[:, 0].max(axis=1)
            is_proven = found.sum(axis=1).max(axis=1) <= (1 - _RESERVE) * allowed
            is_decided = is_proven | (strayed > (1 - _RESERVE) * allowed)
            if is_decided.all() or _PARTS * len(halves) > _MOST_SPANS:
                break
            parts = np.full(len(halves), _PARTS)
        for half in np.flatnonzero(~is_proven).tolist():
            worst = found[half, 0].argmax()
            time = float(middles[worst] + halves[worst])
            yield Fault("replay", time, _message(half, time, strayed[half], allowed[half], is_controlled))

    def _rates(self, motion: Motion, inputs: Array, spans: Spans, environment: Environment) -> tuple[Array, Array]:
        """The matrices A (k, 6, 6) of the centre of mass and of the attitude, at the spans' middles."""
        middles = spans.of(inputs)[:, 0]
        coast = environment.rates(motion.times_of(spans)[0], middles[:, :3])
        gradient = -coast[:, 5, 2:3]  # μ / r³
        return coast, evaluate(self._attitude, np.hstack([middles, gradient])).reshape(-1, 6, 6)


def _attitude_rates(symbols: SymbolicRobot, momenta: ca.SX, gradient: ca.SX) -> ca.SX:
    """The matrix A (6, 6) for the turn θ from the plan and the change δh of angular momentum, in the base's axes:

        θ' = −ω × θ + I⁻¹ δh,    δh' = −ω × δh + h × I⁻¹ δh + G θ

    I is the inertia with the joints locked, and h the momentum about the centre of mass, the wheels' included. ω and h
    are against the stars. G is the derivative of the gravity-gradient torque 3 (μ / r³) u × I u for the zenith u.
    """
    robot = symbols.robot
    centre, inertia = symbols.locked_inertia
    spin = symbols.base_spin
    momentum = symbols.momentum[3:] - ca.cross(centre, symbols.momentum[:3]) + inertia @ (spin - symbols.base_rate)
    momentum = ca.substitute(momentum, symbols.v[:3], ca.SX.zeros(3)) + ca.DM(robot.actuation.axes) @ momenta
    inverse = ca.inv_minor(inertia + _LEAST_INERTIA * ca.SX.eye(3))
    zenith = symbols.base_rotation[0, :].T
    stiffness = 3 * gradient * (ca.skew(zenith) @ inertia - ca.skew(inertia @ zenith)) @ ca.skew(zenith)
    return ca.blockcat([[-ca.skew(spin), inverse], [stiffness, ca.skew(momentum) @ inverse - ca.skew(spin)]])


def _forcing(bounds: DefectBounds, part: int, divisor: float) -> Forcing:
    return Forcing(
        bounds.values[:, :, part] / divisor, bounds.peaks[:, part] / divisor, bounds.errors[:, part] / divisor
    )


def _way(motion: Motion) -> float:
    """The length (m) of the lines between the base's positions at the points."""
    firsts = (-1.0) ** np.arange(motion.terms.shape[1]) @ motion.terms[motion.first[:-1], :, :3]
    places = np.vstack([firsts, motion.terms[-1, :, :3].sum(axis=0)])
    return float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum())


def _windows(begins: Array, ends: Array) -> Indices:
    """The first span, and the one after the last (w, 2), of flights that cover `WINDOW` from each `_STRIDE` on."""
    strides = np.ceil(ends / _STRIDE)
    firsts = np.flatnonzero(np.diff(strides, prepend=0.0) > 0)
    lasts = ends.searchsorted((strides[firsts] - 1) * _STRIDE + WINDOW) + 1
    return np.column_stack([firsts, np.minimum(lasts, len(begins))])


def _message(half: int, time: float, strayed: float, allowed: float, is_controlled: bool) -> str:
    if half == 0:
        finding = f"the centre of mass is {strayed:.3g} m from the plan; the limit is {allowed:.3g} m"
    else:
        since = f"within {WINDOW:g} s" if is_controlled else "and no working actuator can correct that"
        finding = f"the base has turned {strayed:.3g} rad from the plan, {since}; the limit is {allowed:.3g} rad"
    doubt = "" if strayed > allowed else ", which is too close to prove"
    return f"at {time:.4g} s, flown by its actuators without feedback, {finding}{doubt}"
