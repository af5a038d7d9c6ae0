"""Anyone's trajectory as polynomials in the robot's coordinates, cut into cells that are short enough to bound."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices, Mask
from idnp.errors import InputError
from idnp.model.environment import Environment
from idnp.problem.trajectory import Trajectory, polynomials

TERMS = 6  # of a quintic
_FURTHEST = 1e9  # m or rad: beyond this, rounding comes near the tolerances
_TOO_WILD = "two points are so close in time, or so far apart, that the motion between them cannot be computed"
_TURN = 0.25  # rad: about the most that the joints turn in one cell, all together
_TRAVEL = 0.5  # m: the same for joints that slide
_FEWEST_CELLS = 32
_MOST_CUTS = 20_000
_BINOMIALS = np.array([[math.comb(power, k) for power in range(TERMS)] for k in range(TERMS)], float)  # (u + 1)^power
_SHIFTS = np.maximum(np.arange(TERMS) - np.arange(TERMS)[:, None], 0)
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
            return restricted(terms[self.cell], self.middle, self.half)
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
        count, _, size = self.terms.shape
        states = np.zeros((count, TERMS, orders, size))
        factors = _POWERS[1:, None] / self.halves[:, None, None]
        states[:, :, 0] = derivative = self.terms
        for order in range(1, orders):
            states[:, :-order, order] = derivative = derivative[:, 1:] * factors[:, : TERMS - order]
        return states.reshape(count, TERMS, orders * size)

    def linear(self, table: Array) -> Array:
        """The coefficients (cells, 6, k) of values (points, k) that are linear between the trajectory's points."""
        counts = np.diff(self.first)
        table = np.broadcast_to(table, (len(self.first), table.shape[1]))
        segment = np.repeat(np.arange(len(counts)), counts)
        terms = np.zeros((len(segment), TERMS, table.shape[1]))
        terms[:, 1] = (np.diff(table, axis=0) / (2 * counts[:, None]))[segment]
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
        begin, end = ((np.array([[first], [last]]) - times[cells]) / (times[cells + 1] - times[cells])).clip(0, 1)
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
        steps = np.diff(joins)
        terms = np.zeros((len(steps), TERMS, coefficients.shape[2]))
        terms[:, : len(coefficients)] = np.moveaxis(coefficients[::-1], 0, 1)
        terms = _BINOMIALS @ (terms * np.vander(steps / 2, TERMS, increasing=True)[..., None])
    if not np.abs(terms).max(initial=0.0) < _FURTHEST:
        raise InputError(_TOO_WILD)
    scales = np.full(terms.shape[2], _TURN)
    # Far from everything, a long way needs no short cells, and each proof cuts them further where it must.
    scales[slides] = max(_TRAVEL, 2 * float(np.abs(terms[:, 1, slides]).sum()) / _FEWEST_CELLS)
    sizes = 2 * (np.arange(TERMS) @ np.abs(terms)) @ (1 / scales) + spin * steps / _TURN
    sizes = np.maximum(sizes, _FEWEST_CELLS * steps / joins[-1])
    counts = np.ceil(sizes * min(1.0, _MOST_CUTS / sizes.sum())).clip(1).astype(np.int64)
    first = np.concatenate([[0], np.cumsum(counts)])
    segment = np.repeat(np.arange(len(steps)), counts)
    place = np.arange(first[-1]) - first[segment]
    share = 1 / counts[segment]
    times = np.append(joins[segment] + steps[segment] * place * share, joins[-1])
    if not (np.diff(times) > 0).all():
        raise InputError(_TOO_WILD)
    terms = terms[segment]
    cut = share < 1
    if cut.any():
        terms[cut] = restricted(terms[cut], ((2 * place + 1) * share - 1)[cut], share[cut])
    return Motion(times, terms, first)


def restricted(terms: Array, middle: Array, half: Array) -> Array:
    """Polynomials (k, 6, n) in a new variable that runs from -1 to 1 while the old covers `middle` ± `half` (k,)."""
    middles, halves = (np.vander(values, TERMS, increasing=True) for values in (middle, half))
    change = _BINOMIALS * middles[:, _SHIFTS] * halves[:, :, None]
    changed: Array = change @ terms[:, :TERMS]
    return changed if terms.shape[1] == TERMS else np.concatenate([changed, terms[:, TERMS:]], axis=1)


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
    values: Array = u[:, None] ** np.arange(TERMS) @ terms[..., :TERMS, :]
    return values
