"""Half-planes that keep a step passively safe.

A coast moves by hundreds of metres for a centimetre a second, and in a burn the coasts fan out. A rule at each sample
alone would let a step carry the body between two of them. So both of two neighbours keep one side of a plane.
"""

from __future__ import annotations

import numpy as np

from idnp.arrays import Indices
from idnp.planning.program.residuals import LinearisedConstraint
from idnp.planning.program.samples import Samples, worst_of_each
from idnp.planning.task import Task
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.constraints.resolved_drift import ResolvedDrift, Stops

_SIGHT = 8.0  # times the distance


def safety_constraints(
    task: Task, drift: ResolvedDrift, samples: Samples, groups: Indices, slack: np.ndarray
) -> LinearisedConstraint:
    """For each group of samples and each stretch of the coast, the plane at the nearest point. `slack` is (m, 1)."""
    linearised = ResolvedConstraint.linearised(drift, samples.states, samples.times, task.resolved.motions)
    x, gradients, rates = (table[:, :, 0] for table in linearised)
    least = float(drift.lower[0])
    found = drift.planes(Stops(samples.times, x), task.resolved.motions, _SIGHT * least)
    heights = found.heights[..., 0]
    at, stretch = np.nonzero(heights < _SIGHT * least)
    nearest = worst_of_each(stretch * (groups[-1] + 1) + groups[at], -heights[at, stretch])
    stretch = np.repeat(stretch[nearest], 2)
    own = np.repeat(at[nearest], 2)
    away = heights[own, stretch]
    planes = found.gradients[own, stretch, 0]
    at = np.minimum(own + np.arange(len(own)) % 2, len(x) - 1)
    value = least + slack[at, 0] - away - np.sum(planes * (x[at] - x[own]), axis=1)
    rows = samples.rows(
        at, value, -np.einsum("rj,rjkn->rkn", planes, gradients[at]), -np.sum(planes * rates[at], axis=1)
    )

    def describe(k: int) -> str:
        return f"at {samples.times[at[k]]:.4g} s {drift.describe(0, max(least + slack[at[k], 0] - value[k], 0.0))}"

    return LinearisedConstraint(drift, rows, None, slack[at, 0], np.full(len(at), least), describe)
