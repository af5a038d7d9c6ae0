"""Where on a spline its rules are sampled: most densely where the robot is near something, or the verifier objected."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.spline import Basis, Sites, Spline, cut
from idnp.planning.task import Task

_MOST_EVEN_PIECES = 50  # of half a segment
_MOST_NEAR_PIECES = 6
_GRADED_REACH = 1.5  # spans, beyond which an obstacle does not shorten the spacing


@dataclass(frozen=True, eq=False)
class Sampling:
    """The `fractions` of the duration at which rules are held, and what the plan keeps in hand there.

    `pad` (m) is the clearance that is sought beyond the margin, and `self_pad` that between two links. `slack` is the
    share of a limit on rates or efforts that is left unused, and `configuration_slack` that of a rule on the
    configuration, whose rows are multiplied by `gain`. Limits are also held at the `suspects`.

    With `group_edges`, the rows are hard constraints: a rule gets one row between two of those fractions, and one at
    each sample where it is broken. Otherwise they are penalties, and each sample near a bound gets a row.
    Only hard rows hold plumes, which keep `plume_pad` (m). Their distances of activation are cut to the share `reach`.
    """

    fractions: Array
    pad: float
    self_pad: float
    slack: float
    configuration_slack: float
    gain: float = 1.0
    suspects: Array = field(default_factory=lambda: np.empty(0))
    group_edges: Array | None = None
    plume_pad: float = 0.0
    reach: float = 1.0
    _sites: dict[Basis, Sites] = field(default_factory=dict)

    @property
    def is_hard(self) -> bool:
        return self.group_edges is not None

    def sites(self, basis: Basis) -> Sites:
        """Those at the fractions. Every rule that is held there gets the same object."""
        if basis not in self._sites:
            self._sites[basis] = basis.at(self.fractions)
        return self._sites[basis]

    def groups(self, fractions: Array) -> Indices:
        """The group of each of these rising fractions."""
        if self.group_edges is None:
            return np.arange(len(fractions))
        return self.group_edges[1:-1].searchsorted(fractions, "right")


class Anchors(NamedTuple):
    """What a plan cannot move away from: the start, and then each goal.

    `states` (k, orders, n) are those at the `times` (k,) of arrival. Each is held between two `fractions` (k, 2).
    """

    states: Array
    times: Array
    fractions: Array

    def distances(self, task: Task, q: Array, fractions: Array) -> Array:
        """How many metres (k, m) each of the configurations (m, n) at `fractions` (m,) is from each anchor."""
        away = task.distance(q - self.states[:, None, 0])
        away[(self.fractions[:, :1] <= fractions) & (fractions <= self.fractions[:, 1:])] = 0.0
        return away


def even_samples(task: Task, spline: Spline, spacing: float) -> Array:
    """Fractions at which the robot and the obstacles have moved by about `spacing` metres."""
    sites = spline.basis.simpson[0]
    return cut(sites.fractions, _motion(task, spline, sites)[1] / spacing, most=_MOST_EVEN_PIECES)


def near_samples(task: Task, spline: Spline, fractions: Array, spacing: float) -> Array:
    """More `fractions`, down to `spacing` metres apart, between those that are too near something to skip the way."""
    q, motion = _motion(task, spline, spline.basis.at(fractions, 1))
    room = _room(task, q, fractions * spline.duration, task.settings.activation_distance * task.pad, task.pad / 2)
    return cut(fractions, (room < task.pad + motion / 2) * motion / spacing, most=_MOST_NEAR_PIECES)


def graded_samples(task: Task, spline: Spline, spacing: float, pieces: tuple[int, int]) -> Array:
    """Fractions that are `spacing` metres and half the clearance apart, in the least to the most `pieces` of a half."""
    sites = spline.basis.simpson[0]
    if pieces[0] == pieces[1]:
        return cut(sites.fractions, np.zeros(len(sites.fractions) - 1), *pieces)
    q, motion = _motion(task, spline, sites)
    # No room beyond that which gives the fewest pieces makes a difference.
    reach = min(_GRADED_REACH * task.span, 2 * (float(motion.max()) / pieces[0] - spacing))
    room = _room(task, q, sites.fractions * spline.duration, reach, -task.span) if reach > 0 else np.inf
    return cut(sites.fractions, motion / (np.maximum(room, 0) / 2 + spacing), *pieces)


def with_suspects(fractions: Array, suspects: Array, reach: float) -> Array:
    """The `fractions`, four times as dense within `reach` of their own spacing from each of the `suspects`."""
    if not len(suspects):
        return fractions
    gaps = np.diff(fractions)[np.clip(np.searchsorted(fractions, suspects) - 1, 0, len(fractions) - 2)]
    around = suspects[:, None] + gaps[:, None] * np.linspace(-reach, reach, int(8 * reach) + 1)
    return np.unique(np.append(fractions, np.clip(around, 0, 1)))


def _room(task: Task, q: Array, times: Array, reach: float, self_reach: float) -> Array:
    """The least clearance beyond the margin (m − 1,) at the ends of each step."""
    found = task.contacts(q, times, reach, self_reach)
    least = np.full(len(q), np.inf)
    np.minimum.at(least, found.configuration, found.excess)
    return np.minimum(least[:-1], least[1:])


def _motion(task: Task, spline: Spline, sites: Sites) -> tuple[Array, Array]:
    """The configurations at the sites, and about how far the robot moves against an obstacle between them."""
    q = sites.positions(spline.controls)[:, : task.robot.size]
    along = task.travelled(q) + task.top_speed * spline.duration * sites.fractions
    return q, along[1:] - along[:-1]
