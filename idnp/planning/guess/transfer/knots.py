"""Where a transfer's thrust may change: all along at first, and then only within its burns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from idnp.arrays import Array
from idnp.model.environment import Environment
from idnp.planning.guess.transfer.flight import Flight, local_rates, turned_angles
from idnp.planning.guess.transfer.settings import SETTINGS


@dataclass(frozen=True)
class Burn:
    """A change of velocity `impulse` (3,) in m/s, at an even thrust from the time `first` to `last`."""

    first: float
    last: float
    impulse: Array


def shortest_burn(environment: Environment, duration: float) -> float:
    """In s. A burn that is so short loses nothing against an impulse."""
    return SETTINGS.shortest_burn * min(duration, 1 / environment.top_rate)


def even_knots(environment: Environment, duration: float, turn: float, end_step: float) -> Array:
    """Times about `turn` rad of the orbit apart. At both ends, where most transfers burn, they close to `end_step`."""
    times, angles = turned_angles(environment, duration)
    count = min(max(angles[-1] / turn, SETTINGS.fewest_knots * SETTINGS.knot_turn / turn), SETTINGS.most_knots)
    count = max(count, angles[-1] / SETTINGS.widest_turn)
    knots = np.interp(np.linspace(0, angles[-1], math.ceil(count) + 1), angles, times)
    ramp = SETTINGS.ramp * shortest_burn(environment, duration)
    ends = []
    for step in (knots[1], duration - knots[-2]):
        offsets = step / SETTINGS.grading ** np.arange(1, 20)
        ends.append(np.append(offsets[offsets > max(end_step, 2 * ramp)], ramp))
    return np.unique(np.concatenate([knots, ends[0], duration - ends[1]]))


def burns_of(environment: Environment, flight: Flight, sizes: Array, push: float) -> list[Burn]:
    """A flight's thrust, whose cost at each knot is `sizes` (k,), in burns at nearly the limit `push` (m/s²).

    Neighbouring knots that push the same way stand for one burn between them.
    """
    duration = float(flight.times[-1])
    impulses = flight.impulses
    norms = np.linalg.norm(impulses, axis=1) * flight.free
    lengths = sizes * flight.shares / (SETTINGS.burn_level * push)
    steps = np.minimum(SETTINGS.knot_turn / local_rates(environment, flight.times), duration / SETTINGS.fewest_knots)
    groups: list[list[int]] = []
    for knot in np.flatnonzero(norms > SETTINGS.least_burn * norms.sum()).tolist():
        if groups:
            group = groups[-1]
            total = impulses[group].sum(axis=0)
            is_parallel = total @ impulses[knot] > SETTINGS.parallel * np.linalg.norm(total) * norms[knot]
            reach = lengths[group].sum() + SETTINGS.neighbours * steps[knot]
            if is_parallel and flight.times[knot] - flight.times[group[0]] <= reach:
                group.append(knot)
                continue
        groups.append([knot])
    if not groups:
        return []
    spans = np.maximum([lengths[group].sum() for group in groups], shortest_burn(environment, duration))
    spans *= min(1.0, duration / spans.sum())
    firsts = np.array([norms[group] @ flight.times[group] / norms[group].sum() for group in groups]) - spans / 2
    firsts[0] *= groups[0][0] > 1
    firsts[-1] += duration * (groups[-1][-1] == len(norms) - 2 and (len(groups) > 1 or groups[0][0] > 1))
    # The time that has been coasted before each burn must rise, from none to all that there is.
    burned = spans.cumsum() - spans
    firsts = burned + np.maximum.accumulate(np.clip(firsts - burned, 0, max(duration - spans.sum(), 0)))
    return [
        Burn(first, first + span, impulses[group].sum(axis=0))
        for first, span, group in zip(firsts.tolist(), spans.tolist(), groups, strict=True)
    ]


def in_burns(environment: Environment, flight: Flight, burns: list[Burn]) -> Flight:
    """A reference near `flight` whose thrust is free only within these burns."""
    duration = float(flight.times[-1])
    ramp = SETTINGS.ramp * min(shortest_burn(environment, duration), *(burn.last - burn.first for burn in burns))
    fixed = even_knots(environment, duration, SETTINGS.coast_turn, math.inf)
    edges = np.ravel([(burn.first, burn.last) for burn in burns])
    insides = []
    for burn in burns:
        fixed = fixed[(fixed < burn.first - 2 * ramp) | (fixed > burn.last + 2 * ramp)]
        angle = (burn.last - burn.first) * local_rates(environment, np.array([burn.first, burn.last])).max()
        insides.append(np.linspace(burn.first + ramp, burn.last - ramp, math.ceil(angle / SETTINGS.burn_turn) + 1))
    # Where one burn runs into the next, the thrust does not fall to zero between them.
    is_apart = np.diff(edges, prepend=0.0, append=duration)[::2] > ramp / 2
    edges = edges[np.repeat(is_apart, 2)[1:-1]]
    times = np.unique(np.concatenate([[0.0, duration], fixed, edges, *insides]))
    result = Flight(times, flight.states_at(times), np.zeros((len(times), 3)), np.isin(times, np.concatenate(insides)))
    for burn, inside in zip(burns, insides, strict=True):
        own = times.searchsorted(inside)
        result.thrust[own] = burn.impulse / result.shares[own].sum()
    result.thrust[[0, -1]] = flight.thrust[[0, -1]]
    return result


def refined(flight: Flight, share: float) -> Flight:
    """The same thrust, with steps so short that each gives about `share` of the whole change of velocity at most."""
    sizes = np.linalg.norm(flight.thrust, axis=1)
    pieces = np.ceil(np.diff(flight.times) * (sizes[:-1] + sizes[1:]) / 2 / (share * flight.delta_v) + 1e-9)
    return flight.at(np.interp(np.arange(pieces.sum() + 1), np.append(0, pieces.cumsum()), flight.times))
