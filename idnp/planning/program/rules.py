"""Where each of a query's rules and goals is sampled, and how much slack it keeps there."""

from __future__ import annotations

import math

import numpy as np

from idnp.arrays import Array, Mask
from idnp.numerics.spline import Basis, Sites, Spline, cut
from idnp.planning.inequalities import Inequalities
from idnp.planning.program.constraints import Places, Sampled, SampledRule, Window
from idnp.planning.program.passive_safety import safety_constraints
from idnp.planning.program.residuals import LinearisedConstraint
from idnp.planning.program.samples import Samples
from idnp.planning.program.sampling import Anchors, Sampling
from idnp.planning.task import Task
from idnp.problem.constraints.limits import BaseSpeedLimit, Limit, VelocityLimit
from idnp.problem.constraints.resolved import ResolvedConstraint
from idnp.problem.constraints.resolved_drift import ResolvedDrift
from idnp.problem.recovery import PLAY, REACTION, SETTLING, allowance, carried_on

_HELD_BY_AN_END = 4  # sites: the rates there follow from those at the start or the end
_ROUNDING = 1e-6  # of a rule's unit
_RECOVERY = 0.8  # of the time to settle: by then a start that is beyond a rule has gained its slack
_DRIFT_RAMP = 0.03  # of the duration
_HOLD_PIECES = 6  # samples in each segment of a hold
_HOLD_GROUP = 2  # of them share a row


def sampled_rule(
    task: Task, spline: Spline, sampling: Sampling, anchors: Anchors, rule: Inequalities, window: Window | None
) -> SampledRule | None:
    """None if the `window` is empty. A rule that an anchor leaves less than the slack keeps less of it near there."""
    sites = _within(spline, _whole_sites(spline, sampling, rule), window)
    if sites is None:
        return None
    settings = task.settings
    unit = rule.scale if sampling.is_hard else np.ones(len(rule))
    gain = sampling.gain if rule.orders == 1 else 1.0
    slack = (sampling.configuration_slack if rule.orders == 1 else sampling.slack) * unit
    spare = -gain * rule.values(anchors.states, anchors.times)
    first, last = (0.0, 1.0) if window is None else window.of(spline.duration)
    if sampling.is_hard:  # the guess says only roughly how a goal is met
        spare[1:] /= 2
    slacks: Array = np.empty((len(sites.first), len(rule)))
    slacks[:] = slack
    for anchor, (arrival, departure) in enumerate(anchors.fractions.tolist()):
        is_short = (spare[anchor] > -_ROUNDING) & (spare[anchor] < slack)
        if departure >= first and arrival <= last and is_short.any():
            ramp = _ramps(task, spline, anchors, rule, sites)[anchor, :, None] * (gain * slack)
            slacks = np.where(is_short, np.fmin(slacks, np.maximum(spare[anchor], 0) + ramp), slacks)
    leeway = slacks.copy()
    if rule.orders < 4 and first == 0:
        if not (spare[0] >= -_ROUNDING * gain).all():
            slacks, leeway = _recovering(slacks, gain * _start_excess(task, rule), sites.fractions * spline.duration)
        slacks[0] = -np.inf  # the start cannot change
    reach = settings.near_bound * gain * unit
    if sampling.is_hard:
        reach = unit * (settings.dormant_bound if isinstance(rule.constraint.constraint, Limit) else np.inf)
    places = Places(sites, sampling.groups(sites.fractions), window, spline.duration)
    return SampledRule(rule, places, slacks, reach, gain, sampling.is_hard, leeway)


def _ramps(task: Task, spline: Spline, anchors: Anchors, rule: Inequalities, sites: Sites) -> Array:
    """The share (anchors, m) of its slack that a rule has gained at each site, from what each anchor leaves it."""
    if rule.orders > 1:
        return np.where(_is_held(spline, sites, len(anchors.times)) & (rule.orders < 4), 0.0, np.inf)
    q = sites.positions(spline.controls)[:, : task.robot.size]
    return anchors.distances(task, q, sites.fractions) / task.span


def _start_excess(task: Task, rule: Inequalities) -> Array:
    """How far the start, as it moves on, breaks each inequality that it breaks now. It is 0 for the others."""
    if not rule.constraint.constraint.recoverable or (rule.orders > 2 and not task.resolved.has_acceleration.all()):
        return np.zeros(len(rule))
    values = rule.values(np.array([carried_on(task.resolved, time) for time in REACTION]), REACTION)
    return np.where(values[0] > _ROUNDING, values.max(axis=0), 0.0)


def _recovering(slacks: Array, excess: Array, times: Array) -> tuple[Array, Array]:
    """Slacks (m, rows) that rise from −`excess` at the start, and by how much each row may then be broken."""
    gained = np.clip((times[:, None] - REACTION[1]) / (_RECOVERY * SETTLING), 0, 1) ** 2
    rising = np.where(excess > 0, gained * slacks - (1 - gained) * excess, slacks)
    return rising, np.maximum(rising, PLAY * excess * (gained < 1))


class SampledDrift(Sampled):
    """Passive safety. A start that has less than the slack gains it within the first moments."""

    def __init__(self, task: Task, spline: Spline, sampling: Sampling, drift: ResolvedDrift, window: Window | None):
        sites = _within(spline, sampling.sites(spline.basis), window) or spline.basis.at(np.zeros(1))
        self.places = Places(sites, sampling.groups(sites.fractions), window, spline.duration)
        self._task = task
        self._drift = drift
        slack = sampling.slack * float(drift.scale[0])
        first = Samples(spline, spline.basis.at(sites.fractions[:1]), task.robot.size)
        spare = min(-float(drift.excess(drift.values(first.states, first.times, task.resolved.motions))[0, 0]), slack)
        allowed = float(allowance(task.resolved, drift)[0]) if sites.fractions[0] == 0 else 0.0
        spare = -allowed / (1 + PLAY) if allowed else max(spare, 0.0)
        gained = np.minimum((sites.fractions - sites.fractions[0]) / _DRIFT_RAMP, 1.0) ** 2
        self._slack = (spare + (slack - spare) * gained)[:, None]
        self._play = PLAY * max(-spare, 0.0)

    def linearised(self, samples: Samples, by_duration: bool) -> LinearisedConstraint | None:
        found = safety_constraints(self._task, self._drift, samples, self.places.groups, self._slack)
        return found._replace(slack=np.where(found.slack < 0, self._play, found.slack))


def sampled_goal(
    task: Task, spline: Spline, rules: tuple[Inequalities, ...], window: Window, share: float = 1.0
) -> list[SampledRule]:
    """A goal's targets throughout a window, which may be an instant, with this `share` of their slack."""
    first, last = (min(max(edge, 0.0), 1.0) for edge in window.of(spline.duration))
    edges = sorted({first, last, *(knot for knot in spline.basis.knots.tolist() if first < knot < last)})
    sites = spline.basis.at(cut(np.array(edges), np.zeros(len(edges) - 1), _HOLD_PIECES))
    groups = np.arange(1, len(sites.first) + 1) // _HOLD_GROUP
    places = Places(sites, groups, window if any(window.seconds) else None, spline.duration)
    settings = task.settings.convex
    sampled = []
    for rule in rules:
        slack = settings.goal_share * rule.scale + settings.goal_slack * np.abs(rule.table.gain)
        slacks = share * np.minimum(slack, settings.most_goal_share * rule.scale)[None].repeat(len(groups), axis=0)
        sampled.append(SampledRule(rule, places, slacks, rule.scale + np.inf, 1.0, True))
    return sampled


def is_dormant(task: Task, spline: Spline, sampling: Sampling, rule: Inequalities) -> bool:
    """Whether a rule on rates is so far from its bounds that it need not be evaluated until the next sampling."""
    if rule.orders == 1 or rule.is_timed or len(sampling.suspects):
        return False
    sites = _whole_sites(spline, sampling, rule)
    states = sites.states(spline.controls, spline.duration)
    return bool(rule.values(states, sites.fractions * spline.duration).max() < -task.settings.dormant_bound)


def own_window(rule: Inequalities | ResolvedConstraint) -> Window | None:
    """The window that a rule states in seconds."""
    return Window((0.0, 0.0), rule.window) if rule.window[0] > 0 or rule.window[1] < math.inf else None


def _is_held(spline: Spline, sites: Sites, anchors: int) -> Mask:
    """Whether the rates at each site (anchors, m) follow from the start's or the end's."""
    knots = spline.basis.knots
    is_held = np.zeros((anchors, len(sites.first)), bool)
    is_held[0] = sites.fractions < knots[2]
    is_held[-1] = sites.fractions > knots[-3]
    is_held[0, :_HELD_BY_AN_END] = True
    is_held[-1, -_HELD_BY_AN_END:] = True
    return is_held


def _within(spline: Spline, sites: Sites, window: Window | None) -> Sites | None:
    if window is None:
        return sites
    first, last = window.of(spline.duration)
    if first > last:
        return None
    inside = sites.fractions[(first < sites.fractions) & (sites.fractions < last)]
    return spline.basis.at(np.unique([first, *inside, last]), 4)


def _whole_sites(spline: Spline, sampling: Sampling, rule: Inequalities) -> Sites:
    """A limit on a velocity is held on the velocity's hull, so everywhere. Other rates need only Simpson's sites."""
    basis = spline.basis
    constraint = rule.constraint.constraint
    if isinstance(constraint, VelocityLimit | BaseSpeedLimit):
        return basis.hull if basis.rests else _with_end(basis.hull, basis)
    if rule.orders == 1 or (sampling.is_hard and rule.orders < 4 and not isinstance(constraint, Limit)):
        return sampling.sites(basis)
    if len(sampling.suspects) or rule.orders > 3:
        return basis.at(np.union1d(basis.simpson[0].fractions, sampling.suspects), 4)
    return basis.simpson[0]


def _with_end(sites: Sites, basis: Basis) -> Sites:
    end = basis.at(np.ones(1))
    return Sites(
        np.append(sites.fractions, 1.0), np.append(sites.first, end.first), np.vstack([sites.weights, end.weights])
    )
