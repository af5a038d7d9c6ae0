"""Bellman's equation on the cells of one stage, solved backwards from where the stage may end."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.jit import inner_kernel, kernel, variable

STAY = -1


@kernel
def sweep(links: Indices, lengths: Array, charges: Array, terminal: Array, stride: float) -> tuple[Array, Indices]:
    """The value (cells,) of each cell, and the neighbour that it moves to, or STAY.

    A way of length d costs d + d² / `stride`, its links' `charges`, and the `terminal` value of its last cell.
    Cells are settled in the order of their values (Dijkstra), so each is visited once. That is exact for an infinite
    stride; for a finite one, a cell continues on its neighbour's best way only.
    """
    cells = len(terminal)
    latest = np.empty(cells, np.int64)
    earlier = np.empty(2 * len(links), np.int64)
    value = np.empty(cells)
    length = np.zeros(cells)
    move = np.empty(cells, np.int64)
    heap = np.empty(cells, np.int64)
    place = np.empty(cells, np.int64)
    size = variable(0)
    for cell in range(cells):
        latest[cell] = -1
        value[cell] = terminal[cell]
        move[cell] = STAY
        place[cell] = -1
        if terminal[cell] < math.inf:
            _rise(heap, place, value, cell, size)
            size += 1
    for end in range(2 * len(links)):  # each cell's link ends, as a linked list
        cell = links[end >> 1, end & 1]
        earlier[end] = latest[cell]
        latest[cell] = end
    while size:
        cell = heap[0]
        size = size - 1
        _sink(heap, place, value, heap[size], size)
        end = latest[cell]
        while end >= 0:
            link = end >> 1
            other = links[end >> 1, 1 - (end & 1)]
            longer = length[cell] + lengths[link]
            offer = value[cell] + lengths[link] + charges[link] + (longer**2 - length[cell] ** 2) / stride
            if offer < value[other]:
                value[other] = offer
                length[other] = longer
                move[other] = cell
                if place[other] < 0:
                    place[other] = size
                    size = size + 1
                _rise(heap, place, value, other, place[other])
            end = earlier[end]
    return value, move


@inner_kernel
def _rise(heap: Indices, place: Indices, value: Array, cell: int, slot: int) -> None:
    while slot and value[heap[(slot - 1) >> 1]] > value[cell]:
        heap[slot] = heap[(slot - 1) >> 1]
        place[heap[slot]] = slot
        slot = (slot - 1) >> 1
    heap[slot] = cell
    place[cell] = slot


@inner_kernel
def _sink(heap: Indices, place: Indices, value: Array, cell: int, size: int) -> None:
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and value[heap[child + 1]] < value[heap[child]]:
            child += 1
        if value[heap[child]] >= value[cell]:
            break
        heap[slot] = heap[child]
        place[heap[child]] = slot
        slot = child
    heap[slot] = cell
    place[cell] = slot
