"""With the thrusters off, the base must recoil from the arm, and nothing else may push it."""

from __future__ import annotations

from collections.abc import Iterator

import casadi as ca
import numpy as np

from idnp.arrays import Array
from idnp.budget import Budget
from idnp.model.robot import Frame
from idnp.model.symbolic import SymbolicRobot
from idnp.numerics.tape import record
from idnp.numerics.taylor import enclose
from idnp.verification.balance import Balance, half_norms
from idnp.verification.bounds import enclosed
from idnp.verification.dynamics import FLOOR, NODES, WEIGHTS, sample
from idnp.verification.motion import TERMS, Motion
from idnp.verification.verdict import Fault

DRIFT = 0.008  # of what the arm alone would do
_DUST = 5e-10
_MOST_SPANS = 200_000


class Momentum:
    """Outside an orbit, momentum must not change. Its drift is held against the momentum of the arm alone.

    Momenta are in the world's axes, about the centre of mass.
    """

    def __init__(self, symbols: SymbolicRobot) -> None:
        self._size = symbols.robot.size
        R_WB, p_WB = symbols.pose(Frame(symbols.robot.base_body, np.eye(4)))
        linear = R_WB @ symbols.momentum[:3]
        lever = ca.substitute(p_WB - symbols.centre_of_mass, symbols.q[:3], ca.SX.zeros(3))
        total = ca.vertcat(linear, R_WB @ symbols.momentum[3:] + ca.cross(lever, linear))
        arm = ca.substitute(total, symbols.v[:6], ca.SX.zeros(6))
        initial = ca.SX.sym("initial", 6)
        self._total = record([symbols.q, symbols.v], total)
        inputs = [symbols.q, symbols.v, initial]
        self._drift = Balance("momentum", inputs, total - initial, arm, (DRIFT, _DUST), _drift_finding)

    def faults(self, motion: Motion, states: Array, budget: Budget) -> Iterator[Fault]:
        """See `Balance.faults`."""
        states, initial = states[..., : 2 * self._size], np.zeros((len(states), TERMS, 6))
        initial[:, 0] = sample(self._total, states[:1], np.array([-1.0]), budget)[0, 0]
        inputs = np.concatenate([states, initial], axis=2)
        return self._drift.faults(motion, inputs, self._drift.norms(inputs, budget), budget)


def _drift_finding(half: int, drift: float) -> str:
    kind, unit = (("linear", "kg m/s"), ("angular", "kg m²/s"))[half]
    return f"the {kind} momentum has changed by {drift:.3g} {unit} with the thrusters off"


class Coast:
    """In orbit, the force and the torque w that the base seems to need must add up to nothing. At every time t

        ‖∫₀ᵗ w dt‖ ≤ DRIFT ∫₀ᵀ ‖h‖ dt

    where h is what it would take to hold the base still.
    """

    def __init__(self, symbols: SymbolicRobot) -> None:
        inputs = [symbols.q, symbols.v, symbols.a, symbols.frame]
        wrench = symbols.efforts[:6]
        held = ca.substitute(wrench, ca.vertcat(symbols.v[:6], symbols.a[:6]), ca.SX.zeros(12))
        self._wrench = record(inputs, wrench)
        self._held = record(inputs, held)

    def faults(self, motion: Motion, states: Array, budget: Budget) -> Iterator[Fault]:
        """The worst moment of each sum that is not proven small enough."""
        held = half_norms(sample(self._held, states, NODES, budget))
        allowed = DRIFT * motion.halves @ (WEIGHTS @ held) + FLOOR
        spans = motion.spans()
        while True:
            middles, halves = motion.times_of(spans)
            models = (
                enclosed(lambda each: enclose(self._wrench, each.of(states)), spans, budget) * halves[:, None, None]
            )
            sums = half_norms(np.cumsum(2 * models[..., 0] + 2 / 3 * models[..., 2], axis=0))
            errors = half_norms(np.cumsum(2 * models[..., 3], axis=0))
            sags = half_norms(np.abs(models[..., 1:3]).sum(axis=2)) / 2  # of a sum from its chord over a span
            is_proven = sums.max(axis=0) + errors[-1] + sags.max(axis=0) <= allowed
            is_broken = (sums - errors).max(axis=0) > allowed
            if (is_proven | is_broken).all() or 4 * len(halves) > _MOST_SPANS:
                break
            spans = spans.split(4)
        for half in np.flatnonzero(~is_proven).tolist():
            worst = sums[:, half].argmax()
            kind, unit = (("force", "N s"), ("torque", "N m s"))[half]
            time = float(middles[worst] + halves[worst])
            doubt = "" if is_broken[half] else ", which is too close to prove"
            finding = (
                f"the base has needed a {kind} that adds up to {sums[worst, half]:.3g} {unit} with the thrusters off"
            )
            yield Fault("momentum", time, f"at {time:.4g} s {finding}, and may need {allowed[half]:.3g}{doubt}")
