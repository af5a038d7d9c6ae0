"""Clearance as rows: pad − (signed distance − margin) ≤ 0, for each near pair of shapes at each sample."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.collision_robot import CollisionRobot
from idnp.geometry.contacts import Contacts, find_contacts
from idnp.geometry.world import CollisionWorld
from idnp.numerics.jit import inner_kernel, shared_kernel, variable
from idnp.numerics.least_squares import Residuals, empty_rows
from idnp.numerics.references import by_reference
from idnp.numerics.spline import WINDOW, Spline, flat_states
from idnp.planning.program.residuals import LinearisedConstraint
from idnp.planning.program.samples import nearest_of_each
from idnp.planning.program.sampling import Anchors, Sampling
from idnp.planning.task import Task

_ROUNDING = 1e-7  # m
_BEYOND_ALL = np.iinfo(np.int64).max
_NO_TABLE = np.empty((0, 0))


class ClearanceRows(NamedTuple):
    """`rows` for the contacts of some `pairs` at some `sites`, and the `depths` (m) of those in a margin.

    `depth` is the greatest, or 0, and `fractions` are by site. A start inside a margin makes that margin narrower.
    """

    rows: Residuals
    depth: float
    depths: Array
    sites: Indices
    pairs: Indices
    fractions: Array

    @property
    def places(self) -> Array:
        """The fractions of the samples that reach into a margin."""
        return np.unique(self.fractions[self.sites[self.depths > _ROUNDING]])

    def describe(self, task: Task, duration: float, contact: int) -> str:
        """What is wrong with a contact, as a clause."""
        depth = self.depths[contact]
        gap = f"{depth:.3g} m too close" if depth > 0 else "barely outside their margin"
        time = self.fractions[self.sites[contact]] * duration
        return f"{task.names(int(self.pairs[contact]))} were {gap} at {time:.4g} s"

    def as_constraint(self, task: Task, duration: float) -> LinearisedConstraint:
        """For rows in metres."""
        slack = self.rows.value - self.depths
        scale = np.full(len(slack), task.span)
        return LinearisedConstraint(
            "clearance", self.rows, None, slack, scale, lambda k: self.describe(task, duration, k)
        )


class Pads(NamedTuple):
    """The pad from an obstacle, that of the robot's `own_pairs`, and the `least` one beside a goal.

    `pairs` (rising, and last one beyond all) are near an anchor, and `excess` (pairs, anchors) is theirs there. From
    there a pad may grow by `ramps` (anchors, sites). Unless the rows are `hard`, that from inside a margin is a step.
    Pairs get rows within the `reach` or the `own_reach`, at the `Sites` and groups in the last four fields.
    """

    pad: float
    own: float
    own_pairs: int
    least: float
    hard: bool
    pairs: Indices
    excess: Array
    ramps: Array
    reach: float
    own_reach: float
    fractions: Array
    first: Indices
    weights: Array
    groups: Indices


by_reference(Pads)


class Clearance:
    """For splines that are like `spline`. A pair keeps less than the pad near a start or a goal that leaves it less."""

    def __init__(self, task: Task, spline: Spline, sampling: Sampling, anchors: Anchors) -> None:
        self._task = task
        settings = task.settings
        pad = sampling.pad
        sites = sampling.sites(spline.basis) if sampling.is_hard else spline.basis.at(sampling.fractions, 1)
        if sampling.is_hard:
            reaches = [max(sampling.reach * each * task.span, 2 * pad) for each in settings.convex.activation_distances]
        else:
            reach = max(pad, task.pad / 3)
            reaches = [settings.activation_distance * reach, reach]
        reach = pad * (1 + sampling.is_hard)
        near = task.contacts(anchors.states[:, 0], anchors.times, reach, reach)
        pairs = np.array([*sorted(set(near.pair.tolist())), _BEYOND_ALL])
        excess: Array = _NO_TABLE
        ramps: Array = _NO_TABLE
        if len(near.pair):
            excess = np.full((len(pairs), len(anchors.times)), np.inf)
            excess[pairs.searchsorted(near.pair), near.configuration] = near.excess
            # A ramp that is too steep would be outrun between two samples, so it shrinks faster than the pad.
            slope = settings.pad_ramp * min(pad / task.pad, 1.0) ** 3
            q = sites.positions(spline.controls)[:, : task.robot.size]
            ramps = slope * anchors.distances(task, q, sites.fractions)
            if sampling.is_hard:  # the guess says only roughly how a goal is met, and that may move with an obstacle
                excess[:, 1:] /= 2
                ramps[1:] = 0.0
        pads = float(pad), float(sampling.self_pad), len(task.solid.pairs), settings.least_pad * pad
        places = sites.fractions, sites.first, sites.weights, sampling.groups(sites.fractions)
        self.pads = Pads(*pads, sampling.is_hard, pairs, excess, ramps, reaches[0], reaches[1], *places)

    def linearised(self, spline: Spline, weight: float | None = None) -> ClearanceRows:
        """Hard rows are in metres. Others are in roots of their pads over `weight`: each pad yields by one share."""
        task = self._task
        duration = float(spline.duration)
        world = task.field_until(duration)
        found = clearance_rows(self.pads, task.solid, world, spline.controls, duration, weight or 0.0)
        return ClearanceRows(*found, self.pads.fractions)


@shared_kernel
def clearance_rows(
    pads: Pads, robot: CollisionRobot, world: CollisionWorld, controls: Array, duration: float, weight: float
) -> tuple[Residuals, float, Array, Indices, Indices]:
    """The fields of `ClearanceRows` but the last."""
    times = np.empty(len(pads.first))
    for site in range(len(times)):
        times[site] = pads.fractions[site] * duration
    q = flat_states(pads.first, pads.weights, controls, duration, 1)
    found = find_contacts(robot, world, q, times, pads.reach, pads.own_reach)
    if pads.hard:
        found = nearest_of_each(found, pads.groups)
    rows = empty_rows(len(found.pair), WINDOW * controls.shape[1])
    depths = np.empty(len(found.pair))
    depth = _fill(pads, times, found, weight, rows, depths)
    return rows, depth if depth > _ROUNDING else 0.0, depths, found.configuration, found.pair


@inner_kernel
def _fill(pads: Pads, times: Array, found: Contacts, weight: float, rows: Residuals, depths: Array) -> float:
    """Write each contact's row and depth, and return the greatest depth."""
    size = rows.slope.shape[1] // WINDOW
    deepest = 0.0
    for r in range(len(depths)):
        site = found.configuration[r]
        pair = found.pair[r]
        pad = pads.own if pair < pads.own_pairs else pads.pad
        place = _place_of(pads.pairs, pair)
        depths[r] = -found.excess[r]
        if pads.pairs[place] == pair:
            at_start = pads.excess[place, 0]
            depths[r] += min(at_start, 0.0)
            if at_start >= 0 or pads.hard:
                pad = min(pad, at_start + pads.ramps[0, site])
            for goal in range(1, len(pads.ramps)):
                pad = min(pad, max(pads.excess[place, goal], pads.least) + pads.ramps[goal, site])
        gain = 1.0 if pads.hard else math.sqrt(weight / max(pad, pads.least))
        deepest = max(deepest, depths[r])
        rows.one_sided[r] = True
        rows.first[r] = pads.first[site] * size
        rows.value[r] = gain * (pad - found.excess[r])
        rows.border[r] = -gain * found.rate[r] * times[site]
        for point in range(WINDOW):
            factor = -gain * pads.weights[site, point, 0]
            slope = rows.slope[r, point * size :]
            for k in range(size):
                slope[k] = factor * found.gradient[r, k]
    return deepest


@inner_kernel
def _place_of(pairs: Indices, pair: int) -> int:
    """The first of the rising `pairs` that is not below this one."""
    place = variable(0)
    beyond = len(pairs) - 1
    while place < beyond:
        middle = (place + beyond) >> 1
        if pairs[middle] < pair:
            place = middle + 1
        else:
            beyond = middle
    return place
