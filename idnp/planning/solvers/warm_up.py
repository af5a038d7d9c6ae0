"""A run through the kernels and expressions that only a rendezvous needs, so that no query waits for them."""

from __future__ import annotations

import numpy as np

from idnp.geometry.scene import FreeBody
from idnp.model.environment import Orbit
from idnp.numerics.convex.interior_point import minimise
from idnp.numerics.first_run import Parts, run_compiling
from idnp.numerics.spline import Basis, Spline
from idnp.planning.prepared import Prepared
from idnp.planning.program.samples import Samples, worst_rows


def load_rendezvous(prepared: Prepared) -> None:
    """What they find does not matter."""
    run_compiling(_steps(), _steps)
    prepared.dynamics(np.zeros((1, 3, prepared.robot.size)))
    if prepared.robot.thrusters:
        prepared.robot.actuation.lacks(prepared.robot.actuation.max_thrusts())  # which imports HiGHS


def _steps() -> Parts:
    return {"the convex step": _convex_step, "free bodies": _free_body}


def _convex_step() -> None:
    basis, first = Basis(np.linspace(0, 1, 5)), np.zeros(1, int)
    samples = Samples(Spline(basis, np.zeros((basis.size, 1)), 1.0), basis.at(np.zeros(1)), 1)
    worst_rows(np.zeros((1, 1)), np.zeros((1, 1)), np.zeros(1), first)
    rows = samples.rows(first, np.zeros(1), np.ones((1, 1, 1)))
    minimise(rows, [], None, np.ones(basis.size + 1), np.ones(basis.size + 1, bool), 1.0, 1.0)


def _free_body() -> None:
    motion = FreeBody("body", angular_velocity=(0.1, 0.2, 0.3), inertia=(2.0, 3.0, 4.0)).motion(Orbit(1e-3))
    motion.enclosure(np.ones(1), np.ones(1))
