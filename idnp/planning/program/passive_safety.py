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
from idnp.problem.constraints.resolved_drift import ResolvedDrift, nearest_on_chords

_STRETCH = 24  # chords of a coast that share one plane
_SIGHT = 8.0  # times the distance


def safety_demands(
    task: Task, drift: ResolvedDrift, samples: Samples, groups: Indices, slack: np.ndarray
) -> list[LinearisedConstraint]:
    """For each group of samples and each stretch of the coast, the plane at the nearest point. `slack` is (m, 1)."""
    linearised = ResolvedConstraint.linearised(drift, samples.states, samples.times, task.resolved.motions)
    x, gradients, rates = (table[:, :, 0] for table in linearised)
    points = nearest_on_chords((drift.coasts @ x.T).swapaxes(1, 2))[0]
    distances, least = np.sqrt(np.einsum("tmi,tmi->tm", points, points)), float(drift.lower[0])
    late, at = np.nonzero(distances < _SIGHT * least)
    nearest = worst_of_each(late // _STRETCH * (groups[-1] + 1) + groups[at], -distances[late, at])
    late, at = np.repeat(late[nearest], 2), np.repeat(at[nearest], 2)
    away = distances[late, at]
    planes = np.einsum("ri,rij->rj", points[late, at] / (away[:, None] + 1e-300), drift.coasts[late])
    at[1::2] += 1
    value = least + slack[at, 0] - np.sum(planes * x[at], axis=1)
    rows = samples.rows(
        at, value, -np.einsum("rj,rjkn->rkn", planes, gradients[at]), -np.sum(planes * rates[at], axis=1)
    )

    def describe(k: int) -> str:
        return f"at {samples.times[at[k]]:.4g} s {drift.describe(0, away[k])}"

    return [LinearisedConstraint(drift, rows, None, slack[at, 0], np.full(len(at), least), describe)]
