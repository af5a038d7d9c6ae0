"""Variables that stay above zero, each with the multiplier of that bound."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array
from idnp.numerics.jit import inner_kernel, kernel


class Pairs(NamedTuple):
    """Tables (k, m) of the variables and their multipliers, and the Newton step of each."""

    primal: Array
    dual: Array
    by_primal: Array
    by_dual: Array


@kernel
def zero_pairs(count: int, width: int) -> Pairs:
    """Tables of zeros, to be filled."""
    tables = np.zeros((4, count, width))
    return Pairs(tables[0], tables[1], tables[2], tables[3])


@inner_kernel
def central(r: float, mu: float) -> float:
    """The t on the central path of max(r, 0), which has the least t − mu log(t) − mu log(t − r)."""
    root = math.sqrt(r * r + 4 * mu * mu) + abs(r)
    return mu + (root / 2 if r > 0 else 2 * mu * mu / root)


@inner_kernel
def reach_pairs(pairs: Pairs, reach: Array) -> None:
    """Raise `reach` (2,) to the inverse of the longest primal and dual share of the step that stay inside."""
    for k in range(pairs.primal.shape[0]):
        for i in range(pairs.primal.shape[1]):
            if -pairs.by_primal[k, i] > reach[0] * pairs.primal[k, i]:
                reach[0] = -pairs.by_primal[k, i] / pairs.primal[k, i]
            if -pairs.by_dual[k, i] > reach[1] * pairs.dual[k, i]:
                reach[1] = -pairs.by_dual[k, i] / pairs.dual[k, i]


@inner_kernel
def move_pairs(pairs: Pairs, primal: float, dual: float) -> float:
    """Take these shares of the step, and return the sum of the complementarity products."""
    total = 0.0
    for k in range(pairs.primal.shape[0]):
        for i in range(pairs.primal.shape[1]):
            pairs.primal[k, i] += primal * pairs.by_primal[k, i]
            pairs.dual[k, i] += dual * pairs.by_dual[k, i]
            total += pairs.primal[k, i] * pairs.dual[k, i]
    return total
