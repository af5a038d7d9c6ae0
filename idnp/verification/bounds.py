"""Proofs that functions of the motion stay within bounds, by Taylor models on ever shorter spans."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Mask
from idnp.budget import Budget
from idnp.numerics.jit import inner_kernel
from idnp.verification.motion import Motion, Spans
from idnp.verification.verdict import stretches

Enclosure = Callable[[Spans], Array]
"""Taylor models (k, outputs, 4) of some functions over k spans."""

_PARTS = 4  # of a span that is not settled
_DEEPEST = 20  # splits of a cell
_MOST_SPANS = 200_000  # beyond the cells themselves
_BATCH = 1000  # spans between two looks at the budget
_ZOOM = 16
_ZOOMS = 5  # of the search for a breach's worst moment


class Band(NamedTuple):
    """Bounds (outputs,), and the excess that still counts as rounding."""

    lower: Array
    upper: Array
    rounding: Array

    def excess(self, values: Array) -> Array:
        """How far values (..., outputs) are out. What has no value is infinitely far out."""
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(values), np.maximum(self.lower - values, values - self.upper), np.inf)

    def holds(self, models: Array) -> Mask:
        """Whether the exact range of each model's parabola, widened by its remainder, is within the band."""
        holds = np.empty(models.shape[:2], bool)
        lower, upper, rounding = map(np.ascontiguousarray, self)
        _holds(np.ascontiguousarray(models), lower, upper, rounding, holds)
        return holds


@inner_kernel
def _holds(models: Array, lower: Array, upper: Array, rounding: Array, holds: Mask) -> None:
    for k in range(len(models)):
        for output in range(len(lower)):
            middle = models[k, output, 0]
            slope = abs(models[k, output, 1])
            bend = models[k, output, 2]
            rest = models[k, output, 3]
            vertex = -slope * slope / (4 * bend) if slope < 2 * abs(bend) else 0.0
            above = upper[output] + rounding[output] - middle
            below = middle - (lower[output] - rounding[output])
            # Each comparison stands alone, since `max` would drop a NaN.
            is_under = slope + bend + rest <= above and vertex + rest <= above
            holds[k, output] = is_under and slope - bend + rest <= below and rest - vertex <= below


class Breach(NamedTuple):
    """An output is out of its band at `time`, or could not be proven inside it there if `certain` is false."""

    output: int
    time: float
    value: float
    certain: bool

    def message(self, finding: str) -> str:
        """The finding as a fault's message, with its time."""
        doubt = "" if self.certain else ", which is too close to prove"
        return f"at {self.time:.4g} s {finding}{doubt}"


def breaches(enclosure: Enclosure, band: Band, motion: Motion, whole: Spans, budget: Budget) -> Iterator[Breach]:
    """One breach for each bad stretch of each output, within spans that lie in different cells, in order."""
    if not len(whole.cell):
        return
    models = enclosed(enclosure, whole, budget)
    if band.holds(models).all():
        return
    excess = np.full((len(motion.terms), len(band.lower)), -np.inf)
    places = np.zeros_like(excess)
    spans = whole
    spent = 0
    unproven = (np.isfinite(band.lower) | np.isfinite(band.upper))[None]
    for depth in range(_DEEPEST + 1):
        models = enclosed(enclosure, spans, budget) if depth else models
        unproven = unproven & ~band.holds(models)
        if not unproven.any():
            break
        beyond = band.excess(models[..., 0])
        spent += _PARTS * int(unproven.any(axis=1).sum())
        gives_up = depth == _DEEPEST or spent > _MOST_SPANS or not spans.half.any()
        span, row = np.nonzero(unproven if gives_up else unproven & (beyond > band.rounding / 2))
        excess[spans.cell[span], row] = beyond[span, row]
        places[spans.cell[span], row] = spans.middle[span]
        unproven &= excess[spans.cell] == -np.inf
        if not len(kept := np.flatnonzero(unproven.any(axis=1))):
            break
        spans = spans.chosen(kept).split(_PARTS)
        unproven = np.repeat(unproven[kept], _PARTS, axis=0)
    for output in np.flatnonzero((excess > -np.inf).any(axis=0)).tolist():
        bad = np.flatnonzero(excess[:, output] > -np.inf)
        for stretch in stretches(bad):
            cell = bad[stretch[excess[bad[stretch], output].argmax()]]
            budget.check()
            yield _worst(enclosure, band, motion, whole.chosen(whole.cell == cell), output, places[cell, output])


def enclosed(enclosure: Enclosure, spans: Spans, budget: Budget) -> Array:
    """The models over any number of spans, within the budget."""
    if len(spans.cell) <= _BATCH:
        budget.check()
        return enclosure(spans)
    batches = []
    for first in range(0, len(spans.cell), _BATCH):
        budget.check()
        batches.append(enclosure(spans.chosen(slice(first, first + _BATCH))))
    return np.concatenate(batches)


def _worst(enclosure: Enclosure, band: Band, motion: Motion, span: Spans, output: int, place: float) -> Breach:
    """The peak of an output within one span, from samples that close in on it."""
    middle = span.middle[0]
    reach = 2 * span.half[0]
    first = middle - reach / 2
    last = middle + reach / 2
    cells = np.repeat(span.cell, 2 * _ZOOM + 1)
    steps = np.append(np.arange(_ZOOM + 1), -np.arange(1, _ZOOM + 1))
    for _ in range(_ZOOMS):
        reach /= _ZOOM
        places = (place + reach * steps).clip(first, last)
        values = enclosure(Spans(cells, places, 0 * places))[..., 0]
        excess = band.excess(values)[:, output]
        place = places[best := excess.argmax()]
    certain = bool(excess[best] > band.rounding[output] / 2)
    return Breach(output, motion.time_at(int(cells[0]), place), float(values[best, output]), certain)
