"""One sequence of configurations, pieced together from several lifts of the same route."""

from __future__ import annotations

import itertools

import numpy as np

from idnp.arrays import Array, Indices
from idnp.numerics.spline import cut
from idnp.planning.task import Task

_MOST_SAMPLES = 40  # of a way
_STATIONS = 8  # places at which the sequence may change from one lift to another
_DETOUR = 0.02  # of the pad: the depth of intrusion that costs as much as going on


def collision_cost(task: Task, first: Array, last: Array, first_times: Array, last_times: Array) -> Array:
    """The intrusion in m² (k,), summed along the straight ways between pairs of configurations (k, n)."""
    task.budget.check()
    steps = last - first
    lengths = task.distance(steps)
    edges = cut(np.arange(len(steps) + 1.0), lengths / (2 * task.pad), most=_MOST_SAMPLES)
    middles = (edges[1:] + edges[:-1]) / 2
    way: Indices = middles.astype(int)
    along = middles - way
    configurations = first[way] + along[:, None] * steps[way]
    depth = task.intrusion(configurations, first_times[way] + along * (last_times - first_times)[way])
    costs: Array = np.maximum(lengths, task.pad) * np.bincount(way, depth * (edges[1:] - edges[:-1]), len(steps))
    return costs


def stitched(task: Task, lifts: list[Array], times: Array) -> tuple[Array, Indices]:
    """The cheapest path (m, n) from the first lift's start to the last lift's end, and each one's waypoint (m,).

    The sequence follows the first lift, then perhaps one of the middle ones, then the last.
    """
    count = len(times)
    last = len(lifts) - 1
    paths = np.array(lifts)
    stations = np.unique(np.linspace(0, count - 1, _STATIONS).round().astype(int))
    changes = [(0, last), *(pair for middle in range(1, last) for pair in ((0, middle), (middle, last)))]
    old, new = np.array(changes).T[..., None]
    # Each step within a lift, and then each change of lifts at a station, as places in all lifts' configurations.
    steps = (count * np.arange(len(lifts))[:, None] + np.arange(count - 1)).ravel()
    froms = np.append(steps, count * old + stations)
    tos = np.append(steps + 1, count * new + stations)
    first = paths.reshape(-1, paths.shape[2])[froms]
    second = task.turned_towards(paths.reshape(-1, paths.shape[2])[tos], first)
    prices = collision_cost(task, first, second, times[froms % count], times[tos % count])
    prices += _DETOUR * task.pad * task.distance(second - first)
    paid = np.zeros((len(lifts), count))
    paid[:, 1:] = prices[: len(steps)].reshape(len(lifts), -1).cumsum(axis=1)
    # What a change adds, counting the old lift up to there and the new one from there.
    added = paid[old, stations] + prices[len(steps) :].reshape(len(changes), -1) - paid[new, stations]
    change = dict(zip(changes, added.tolist(), strict=True))
    options = [(cost, [(0, 0, s), (last, s, -1)]) for s, cost in enumerate(change[0, last])]
    for middle in range(1, last):
        join = change[0, middle]
        leave = change[middle, last]
        for s, t in itertools.combinations_with_replacement(range(len(stations)), 2):
            options.append((join[s] + leave[t], [(0, 0, s), (middle, s, t), (last, t, -1)]))
    configurations = [lifts[0][:1]]
    places = [stations[:1]]
    for lift, s, t in min(options, key=lambda option: option[0])[1]:
        piece = lifts[lift][stations[s] : stations[t] + 1]
        configurations.append(piece + task.turned_towards(piece[0], configurations[-1][-1]) - piece[0])
        places.append(np.arange(stations[s], stations[t] + 1))
    return np.vstack(configurations), np.concatenate(places)
