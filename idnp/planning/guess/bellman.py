"""One step of the dynamic program over arrival times: the best arc before each arc of the next leg."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Indices, Vector3
from idnp.numerics.jit import inner_kernel
from idnp.planning.guess.arcs import Arcs
from idnp.planning.guess.point_mass import burn_price


def best_previous(arcs: Arcs, before: Arcs, totals_before: Array, prices: Vector3) -> tuple[Array, Indices]:
    """For each arc, the least total of an arc `before` it with the burn between the two, and which arc that is.

    `prices` are those of `burn_price`. The total is infinite if no arc ends where this one begins.
    """
    into = np.lexsort((totals_before, before.target))
    edges = before.target[into].searchsorted(np.arange(arcs.source.max(initial=0) + 2))
    totals = np.empty(len(arcs.source))
    previous = np.zeros(len(arcs.source), np.int64)
    arcs, before = (Arcs._make(map(np.ascontiguousarray, each)) for each in (arcs, before))  # for one compilation
    _find_best(arcs, before, totals_before, into, edges, prices, totals, previous)
    return totals, previous


@inner_kernel
def _find_best(
    arcs: Arcs,
    before: Arcs,
    totals_before: Array,
    into: Indices,
    edges: Indices,
    prices: Vector3,
    totals: Array,
    previous: Indices,
) -> None:
    """`into[edges[node] : edges[node + 1]]` are the arcs that end in a node, the cheapest first."""
    for k in range(len(totals)):
        least = math.inf
        for place in range(edges[arcs.source[k]], edges[arcs.source[k] + 1]):
            other = into[place]
            if totals_before[other] >= least:
                break
            squared = 0.0
            for axis in range(3, 6):
                squared += (arcs.departures[k, 0, axis] - before.arrivals[other, 1, axis]) ** 2
            duration = arcs.times[k, 2] - before.times[other, 0]
            total = totals_before[other] + burn_price(prices, math.sqrt(squared), duration)
            if total < least:
                least = total
                previous[k] = other
        totals[k] = least
