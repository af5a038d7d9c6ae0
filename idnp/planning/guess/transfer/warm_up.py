"""The kernels that only a transfer needs."""

from __future__ import annotations

import importlib
from functools import cache

import numpy as np

from idnp.budget import off_the_clock
from idnp.numerics.first_run import Parts, run_compiling


@cache
def load_transfer() -> None:
    """Load them, or compile them, off the clock."""
    with off_the_clock():
        importlib.import_module("idnp.planning.guess.transfer.source")
        run_compiling(_parts(), _parts)


def _parts() -> Parts:
    from idnp.numerics.convex.impulses import ImpulseProgram, minimise_impulses

    one = np.ones(1)
    program = ImpulseProgram(one, one, np.zeros((1, 3)), np.zeros((1, 0, 3)), one, np.ones((1, 3, 1)), one, one, one)
    return {"the transfer's cone program": lambda: minimise_impulses(program)}
