"""max(r, 0): the least t ≥ 0 with a slack s = t − r ≥ 0. The pairs are s with y, and t with 1 − y."""

from __future__ import annotations

import math

from idnp.arrays import Array
from idnp.numerics.convex.pairs import Pairs, central, zero_pairs
from idnp.numerics.jit import inner_kernel, kernel, variable


@kernel
def begin_hinges(r: Array, mu: float) -> Pairs:
    """A start for rows (k,), with complementarity products of about `mu`."""
    pairs = zero_pairs(len(r), variable(2))
    for k in range(len(r)):
        s = pairs.primal[k, 0] = central(-r[k], mu)
        t = pairs.primal[k, 1] = central(r[k], mu)
        pairs.dual[k, 0] = t / (s + t)
        pairs.dual[k, 1] = s / (s + t)
    return pairs


@inner_kernel
def _model(pairs: Pairs, k: int, mu: float) -> tuple[float, float]:
    """1 / W, and k / W."""
    s = pairs.primal[k, 0]
    t = pairs.primal[k, 1]
    y = pairs.dual[k, 0]
    rest = pairs.dual[k, 1]
    return s / y + t / rest, mu / y - s - mu / rest + t


@inner_kernel
def newton_hinges(pairs: Pairs, mu: float, S: Array, c: Array) -> None:
    for k in range(len(c)):
        compliance, shift = _model(pairs, k, mu)
        S[k, 0, 0] = 1 / math.sqrt(compliance)
        c[k, 0] = (pairs.dual[k, 0] * compliance + shift) * S[k, 0, 0]


@inner_kernel
def follow_hinges(pairs: Pairs, mu: float, dr: Array) -> None:
    for k in range(len(pairs.primal)):
        compliance, shift = _model(pairs, k, mu)
        pairs.by_dual[k, 0] = (dr[k] + shift) / compliance
        pairs.by_dual[k, 1] = -pairs.by_dual[k, 0]
        for i in range(2):
            pairs.by_primal[k, i] = (mu - pairs.primal[k, i] * (pairs.dual[k, i] + pairs.by_dual[k, i])) / pairs.dual[
                k, i
            ]
