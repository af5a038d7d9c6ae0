"""Anyone's trajectory as polynomials in the robot's coordinates, cut into cells that are short enough to bound."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.errors import InputError
from idnp.model.environment import Environment
from idnp.numerics.jit import kernel
from idnp.problem.trajectory import Trajectory, polynomials

TERMS = 6  # of a quintic
_FURTHEST = 1e9  # m or rad: beyond this, rounding comes near the tolerances
_TOO_WILD = "two points are so close in time, or so far apart, that the motion between them cannot be computed"
_TURN = 0.25  # rad: about the most that the joints turn in one cell, all together
_TRAVEL = 0.5  # m: the same for joints that slide
_FEWEST_CELLS = 32
_MOST_CUTS = 20_000
_POWERS = np.arange(float(TERMS))


class Spans(NamedTuple):
    """Span k is the part of `cell[k]` in which u is within `half[k]` of `middle[k]`."""

    cell: Indices
    middle: Array
    half: Array

    def chosen(self, places: Indices | Mask | slice) -> Spans:
        """Some of the spans."""
        return Spans(self.cell[places], self.middle[places], self.half[places])

    def split(self, parts: int | Indices) -> Spans:
        """Each span cut into equal parts, in order of time."""
        counts = np.broadcast_to(parts, self.cell.shape)
        whole = np.repeat(np.arange(len(counts)), counts)
        place = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
        half = (self.half / counts)[whole]
        return Spans(self.cell[whole], self.middle[whole] + half * (2 * place + 1 - counts[whole]), half)

    def of(self, terms: Array) -> Array:
        """The cells' polynomials (cells, 6, n) as polynomials (k, 6, n) over the spans."""
        if not (self.half == 1).all():
            return restricted(terms, self.cell, self.middle, self.half)
        is_all = len(self.cell) == len(terms) and (self.cell == np.arange(len(terms))).all()
        return terms if is_all else terms[self.cell]


class Motion(NamedTuple):
    """Cell k lasts from `times[k]` to `times[k + 1]`, and lies between two neighbouring points of the trajectory.

    `terms` (cells, 6, n) are the coefficients of u⁰ to u⁵, where u runs from -1 to 1 over the cell. `first` (points,)
    is the cell that begins at each point; the last point's is one past the end.
    """

    times: Array
    terms: Array
    first: Indices

    @property
    def halves(self) -> Array:
        """Half of each cell's duration."""
        halves: Array = (self.times[1:] - self.times[:-1]) / 2
        return halves

    def time_at(self, cell: int, u: float) -> float:
        """The time (s) at `u` in a cell."""
        return float(self.times[cell] + (u + 1) / 2 * (self.times[cell + 1] - self.times[cell]))

    def states(self, orders: int = 3) -> Array:
        """The coefficients (cells, 6, orders n) of the positions and their derivatives side by side."""
        return _with_derivatives(self.terms, self.times, orders)

    def linear(self, table: Array) -> Array:
        """The coefficients (cells, 6, k) of values (points, k) that are linear between the trajectory's points."""
        counts = self.first[1:] - self.first[:-1]
        table = table if len(table) > 1 else table.repeat(len(self.first), axis=0)
        segment = np.arange(len(counts)).repeat(counts)
        terms = np.zeros((len(segment), TERMS, table.shape[1]))
        terms[:, 1] = ((table[1:] - table[:-1]) / (2 * counts[:, None]))[segment]
        terms[:, 0] = table[segment] + terms[:, 1] * (2 * (np.arange(len(segment)) - self.first[segment]) + 1)[:, None]
        return terms

    def with_frame(self, states: Array, environment: Environment) -> Array:
        """`states`, and then the inputs `SymbolicRobot.frame`. In a true orbit, a seventh row holds a remainder."""
        if environment.is_linear:
            return states
        return joined(states, environment.frame_enclosure(self.times[:-1], self.times[1:]))

    def spans(self, first: float = 0.0, last: float = math.inf) -> Spans:
        """The motion between two times (s), cell by cell: an instant if they are equal, and none outside it."""
        times = self.times
        count = len(self.terms)
        if first <= 0 and last >= times[-1]:
            return Spans(np.arange(count), np.zeros(count), np.ones(count))
        first = max(first, 0.0)
        last = min(last, times[-1])
        cell = min(int(times.searchsorted(first, "right")) - 1, count - 1)
        cells = np.arange(cell, max(int(times.searchsorted(last)), cell + 1) if first <= last else cell)
        begins = times[cells]
        shares = (np.array([[first], [last]]) - begins) / (times[cells + 1] - begins)
        begin, end = np.minimum(np.maximum(shares, 0.0), 1.0)
        return Spans(cells, begin + end - 1, end - begin)

    def times_of(self, spans: Spans) -> tuple[Array, Array]:
        """The time at the middle of each span, and half of its duration."""
        halves = self.halves[spans.cell]
        return self.times[spans.cell] + (spans.middle + 1) * halves, spans.half * halves


def motion_of(trajectory: Trajectory, slides: Indices, spin: float) -> Motion:
    """The cells of a trajectory whose coordinates `slides` are lengths, among obstacles that turn at `spin` rad/s.

    Raises `InputError` if the curve through the points is too wild to compute with.
    """
    with np.errstate(all="ignore"):
        coefficients, joins = polynomials(trajectory)
    steps = joins[1:] - joins[:-1]
    rising = np.zeros((len(steps), TERMS, coefficients.shape[2]))
    rising[:, : len(coefficients)] = coefficients[::-1].swapaxes(0, 1)
    terms = restricted(rising, np.arange(len(steps)), steps / 2, steps / 2)
    sizes = np.abs(terms)
    if not sizes.max(initial=0.0) < _FURTHEST:
        raise InputError(_TOO_WILD)
    rates = np.full(terms.shape[2], 2 / _TURN)
    # Far from everything, a long way needs no short cells, and each proof cuts them further where it must.
    rates[slides] = 2 / max(_TRAVEL, 2 * float(sizes[:, 1, slides].sum()) / _FEWEST_CELLS)
    cells = sizes.reshape(len(steps), -1) @ np.outer(_POWERS, rates).ravel() + spin / _TURN * steps
    cells = np.maximum(cells, _FEWEST_CELLS * steps / joins[-1])
    counts = np.maximum(np.ceil(cells * min(1.0, _MOST_CUTS / cells.sum())), 1).astype(np.int64)
    first = np.zeros(len(joins), np.int64)
    counts.cumsum(out=first[1:])
    if first[-1] == len(steps):
        return Motion(np.ascontiguousarray(joins), terms, first)
    segment = np.arange(len(steps)).repeat(counts)
    place = np.arange(first[-1]) - first[segment]
    share = 1 / counts[segment]
    times = np.concatenate([joins[segment] + steps[segment] * place * share, joins[-1:]])
    if not (times[1:] > times[:-1]).all():
        raise InputError(_TOO_WILD)
    return Motion(times, restricted(terms, segment, (2 * place + 1) * share - 1, share), first)


def restricted(terms: Array, cells: Indices, middle: Array, half: Array) -> Array:
    """Some of the polynomials (·, 6 or 7, n), in a variable that runs from -1 to 1 over `middle` ± `half` (k,)."""
    terms, middle, half = map(np.ascontiguousarray, (terms, middle, half))
    return _restricted(terms, np.ascontiguousarray(cells), middle, half)


@kernel
def _restricted(terms: Array, cells: Indices, middle: Array, half: Array) -> Array:
    """Horner's scheme moves each polynomial to its middle. A remainder stays as it is."""
    _, rows, size = terms.shape
    changed = np.empty((len(cells), rows, size))
    for k in range(len(cells)):
        own = changed[k]
        for power in range(rows):
            for i in range(size):
                own[power, i] = terms[cells[k], power, i]
        scale = 1.0
        for power in range(TERMS if middle[k] or half[k] != 1 else 0):
            for higher in range(TERMS - 2, power - 1, -1):
                for i in range(size):
                    own[higher, i] += middle[k] * own[higher + 1, i]
            for i in range(size):
                own[power, i] *= scale
            scale *= half[k]
    return changed


@kernel
def _with_derivatives(terms: Array, times: Array, orders: int) -> Array:
    count, _, size = terms.shape
    states = np.zeros((count, TERMS, orders * size))
    for cell in range(count):
        rate = 2 / (times[cell + 1] - times[cell])
        for power in range(TERMS):
            factor = 1.0
            for order in range(min(orders, power + 1)):
                own = states[cell, power - order, order * size :]
                for i in range(size):
                    own[i] = factor * terms[cell, power, i]
                factor *= rate * (power - order)
    return states


def joined(*tables: Array) -> Array:
    """Polynomials (k, 6, ·) side by side. If some have a seventh row, a bound on what they leave out, all get one."""
    rows = max(table.shape[1] for table in tables)
    whole = np.zeros((len(tables[0]), rows, sum(table.shape[2] for table in tables)))
    place = 0
    for table in tables:
        whole[:, : table.shape[1], place : place + table.shape[2]] = table
        place += table.shape[2]
    return whole


def values_at(terms: Array, u: Array) -> Array:
    """The values (k, m, n) of polynomials (k, 6, n) at the places `u` (m,)."""
    return _values_at(np.ascontiguousarray(terms), u)


@kernel
def _values_at(terms: Array, u: Array) -> Array:
    count, _, size = terms.shape
    values = np.empty((count, len(u), size))
    for k in range(count):
        c = terms[k]
        for m in range(len(u)):
            x = u[m]
            own = values[k, m]
            for i in range(size):
                own[i] = c[0, i] + x * (c[1, i] + x * (c[2, i] + x * (c[3, i] + x * (c[4, i] + x * c[5, i]))))
    return values
