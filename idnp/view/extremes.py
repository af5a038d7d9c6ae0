"""The instants that the page must sample, so that each extreme on it is the verifier's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from idnp.arrays import Array
from idnp.problem.legs import Leg
from idnp.verification.extremes import Extremes
from idnp.verification.verifier import Verifier
from idnp.view.clearance import ITSELF, OBSTACLES, Clearances, NearestPairs
from idnp.view.samples import Samples, Span, rows_in
from idnp.view.traces import resolved_leg, rules_on

_DIPS = 3  # of the samples' local minima are looked into
_ZOOM = 7  # samples between the neighbours of the least
_ZOOMS = 4
_SHORTEST = 0.01  # s, of a span that is proven


def extreme_times(
    samples: Samples, clearances: Clearances, verifier: Verifier, phases: Sequence[Span], burns: Sequence[Span]
) -> Iterator[float]:
    """For the robot's limits over each leg, and for clearances and the query's rules over each phase and each burn."""
    pairs = clearances.nearest_pairs(samples)
    for leg, rows in samples.legs:
        if leg.trajectory.duration < _SHORTEST:
            continue
        resolved = resolved_leg(verifier, leg)
        extremes = Extremes(verifier, resolved, leg.trajectory)
        times = (samples.times[rows] - leg.begin).clip(0, leg.trajectory.duration)
        spans = [(first - leg.begin, last - leg.begin) for first, last in (*phases, *burns)]
        for rule, window, is_limit in rules_on(resolved, leg):
            for first, last in [window] if is_limit else spans:
                part = rows_in(times, (max(first, window[0]), min(last, window[1])))
                if len(times[part]) > 1:
                    yield from (leg.begin + t for t in extremes.of_rule(rule, samples.states[rows][part], times[part]))
        for number, span in enumerate(spans):
            part = rows_in(times, span)
            if len(times[part]) < 2 or np.ptp(times[part]) < _SHORTEST:
                continue
            least = dict.fromkeys((OBSTACLES, ITSELF), 0.0)
            for each in pairs:
                dips = _DIPS if number < len(phases) else 1
                for time, distance in _dips(clearances, each, leg, samples.times[rows][part], dips):
                    least[each.name] = min(distance, least.get(each.name) or distance)
                    yield time
            if number < len(phases):
                first, last = times[part][[0, -1]]
                found = extremes.of_clearance(first, last, max(least[OBSTACLES], 0), max(least[ITSELF], 0))
                yield from (leg.begin + time for time in found)


def _dips(clearances: Clearances, pairs: NearestPairs, leg: Leg, times: Array, count: int) -> Iterator[Span]:
    """The time and the distance of the lowest local minima, by samples that close in on each."""

    def distances_at(moments: Array) -> Array:
        return np.array([gap.distance for gap in clearances.on_leg(pairs.name, leg, moments)])

    distances = distances_at(times)
    padded = np.pad(distances, 1, constant_values=np.inf)
    dips = np.flatnonzero((distances < padded[:-2]) & (distances <= padded[2:]))
    for index in dips[np.argsort(distances[dips], kind="stable")[:count]]:
        near = times
        found = distances
        for _ in range(_ZOOMS):
            before, after = near[np.clip([index - 1, index + 1], 0, len(near) - 1)]
            if np.ptp(found[max(index - 1, 0) : index + 2]) < 1e-6:
                break
            near = np.union1d(np.linspace(before, after, _ZOOM), near[index])
            found = distances_at(near)
            index = found.argmin()
        yield float(near[index]), float(found[index])
