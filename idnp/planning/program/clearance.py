"""Clearance as rows, at samples that are densest where the robot is near something."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.contacts import Contacts
from idnp.numerics.jit import inner_kernel, variable
from idnp.numerics.least_squares import Residuals
from idnp.numerics.references import by_reference
from idnp.numerics.spline import WINDOW, Spline, cut
from idnp.planning.program.residuals import blank_rows
from idnp.planning.task import Task

_DUST = 1e-7  # m


class Intrusions(NamedTuple):
    """The most `depth` (m) by which a sample reaches into a margin, or 0.

    For each contact that was `found` at one of the samples' `fractions`, `depths` has its own.
    """

    depth: float
    depths: Array
    found: Contacts
    fractions: Array

    @property
    def places(self) -> Array:
        """The fractions of the samples that reach into a margin."""
        return np.unique(self.fractions[self.found.configuration[self.depths > _DUST]])

    @property
    def worst(self) -> tuple[float, int]:
        """The fraction and the pair of the deepest contact."""
        contact = self.depths.argmax()
        return float(self.fractions[self.found.configuration[contact]]), int(self.found.pair[contact])


class _Pads(NamedTuple):
    """The pad from an obstacle, that of the robot's `own_pairs`, and the `least` one beside the goal.

    `pairs` (rising, and last one beyond all) are near an end, and `excess` (pairs, 2) is theirs at start and goal.
    From there a pad may grow by `ramps` (2, sites).
    """

    pad: float
    own: float
    own_pairs: int
    least: float
    pairs: Indices
    excess: Array
    ramps: Array


by_reference(_Pads)


class Clearance:
    """Rows at the `fractions` of splines that are like `spline`. They are positive within `pad` metres of a margin."""

    def __init__(self, task: Task, spline: Spline, fractions: Array, pad: float) -> None:
        self._task, self._sight, settings = task, max(pad, task.pad / 3), task.settings
        self.sites = spline.basis.at(fractions)
        q = self.sites.positions(spline.controls)
        ends = task.contacts(q[[0, -1]], np.array([0.0, spline.duration]), pad, pad)
        pairs = np.unique(np.append(ends.pair, np.iinfo(np.int64).max))
        excess = np.full((len(pairs), 2), np.inf)
        excess[pairs.searchsorted(ends.pair), ends.configuration] = ends.excess
        # A ramp that is too steep to follow would be outrun between two samples, so it shrinks faster than the pad.
        ramps = settings.pad_ramp * min(pad / task.pad, 1.0) ** 3 * task.distance(q - q[[0, -1], None])
        own = settings.self_pad * pad, len(task.solid.pairs)
        self._pads = _Pads(float(pad), *own, settings.least_pad * pad, pairs, excess, ramps)

    def contacts(self, spline: Spline, weight: float) -> tuple[Residuals, Intrusions]:
        """Rows in units of the root of their pads over `weight`, so that each pad gives way by the same share."""
        task, sites = self._task, self.sites
        times = sites.fractions * spline.duration
        found = task.contacts(sites.positions(spline.controls), times, task.settings.sight * self._sight, self._sight)
        rows, depths = blank_rows(len(found.pair), spline.controls.shape[1]), np.empty(len(found.pair))
        depth = _fill(self._pads, sites.first, sites.weights, times, found, weight, rows, depths)
        return rows, Intrusions(depth if depth > _DUST else 0.0, depths, found, sites.fractions)


@inner_kernel
def _fill(
    pads: _Pads,
    first: Indices,
    weights: Array,
    times: Array,
    found: Contacts,
    weight: float,
    rows: Residuals,
    depths: Array,
) -> float:
    """Write each contact's row and depth, and return the greatest depth."""
    size, deepest = found.gradient.shape[1], 0.0
    for r in range(len(depths)):
        site, pair = found.configuration[r], found.pair[r]
        pad, place, beyond = pads.own if pair < pads.own_pairs else pads.pad, variable(0), len(pads.pairs) - 1
        while place < beyond:
            middle = (place + beyond) >> 1
            place, beyond = (middle + 1, beyond) if pads.pairs[middle] < pair else (place, middle)
        depths[r] = -found.excess[r]
        if pads.pairs[place] == pair:
            at_start, at_goal = pads.excess[place, 0], pads.excess[place, 1]
            if at_start < 0:  # a start inside the margin has no ramp: it must move away from the first moment
                depths[r] += at_start
            else:
                pad = min(pad, at_start + pads.ramps[0, site])
            pad = min(pad, max(at_goal, pads.least) + pads.ramps[1, site])
        gain, deepest = math.sqrt(weight / max(pad, pads.least)), max(deepest, depths[r])
        rows.first[r], rows.value[r] = first[site] * size, gain * (pad - found.excess[r])
        rows.border[r], rows.one_sided[r] = -gain * found.rate[r] * times[site], True
        for point in range(WINDOW):
            for k in range(size):
                rows.slope[r, point * size + k] = -gain * weights[site, point, 0] * found.gradient[r, k]
    return deepest


def even_samples(task: Task, spline: Spline, spacing: float) -> Array:
    """Fractions at which the robot and the obstacles have moved by about `spacing` metres."""
    fractions = spline.basis.split(2)
    motion = _motion(task, spline, fractions)[1]
    return cut(fractions, np.clip(np.ceil(motion / spacing), 1, 50).astype(int))


def near_samples(task: Task, spline: Spline, fractions: Array, spacing: float) -> Array:
    """More `fractions`, down to `spacing` metres apart, between those that are too near something to skip the way."""
    q, motion = _motion(task, spline, fractions)
    found = task.contacts(q, fractions * spline.duration, task.settings.sight * task.pad, 0.5 * task.pad)
    least = np.full(len(q), np.inf)
    np.minimum.at(least, found.configuration, found.excess)
    is_near = np.minimum(least[:-1], least[1:]) < task.pad + motion / 2
    return cut(fractions, np.where(is_near, np.clip(np.ceil(motion / spacing), 1, 8), 1).astype(int))


def _motion(task: Task, spline: Spline, fractions: Array) -> tuple[Array, Array]:
    """The configurations at the fractions, and about how far the robot moves against an obstacle between them."""
    q = spline.basis.at(fractions).positions(spline.controls)
    return q, task.distance(np.diff(q, axis=0)) + task.field.top_speed * spline.duration * np.diff(fractions)
