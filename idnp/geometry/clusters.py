"""A robot's parts in small clusters, so that one test of a cluster's ball stands for the tests of all its parts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from idnp.arrays import Array, Indices
from idnp.geometry.convex import Convexes

_MOST_PARTS = 8
_WIDEST = 3.0  # the radius of a cluster, in those of its largest part


class Clusters(NamedTuple):
    """Cluster k holds the parts `members[first[k] : first[k + 1]]` of one body, within a ball in that body's frame.

    `balls` (k, 4) holds centres and radii. A row (a, b, begin, end) of `blocks` says that the pairs of parts
    `paired[begin:end]` lie between the clusters a and b.
    """

    first: Indices
    members: Indices
    balls: Array
    blocks: Indices
    paired: Indices


def clusters_of(parts: Convexes, pairs: Indices) -> Clusters:
    """The clusters of some parts, of which these `pairs` (p, 2) are checked against each other."""
    found = [each for body in np.unique(parts.owner) for each in _split(parts, np.flatnonzero(parts.owner == body))]
    members = np.concatenate([np.empty(0, np.int64), *found])
    counts = np.array(list(map(len, found)), np.int64)
    cluster = np.empty(len(members), np.int64)
    cluster[members] = np.repeat(np.arange(len(found)), counts)
    keys = cluster[pairs[:, 0]] * len(found) + cluster[pairs[:, 1]]
    paired = np.argsort(keys, kind="stable")
    _, begins, sizes = np.unique(keys[paired], return_index=True, return_counts=True)
    blocks = np.column_stack([cluster[pairs[paired[begins]]], begins, begins + sizes])
    balls = np.array([_ball(parts, each) for each in found]).reshape(-1, 4)
    return Clusters(np.append(0, np.cumsum(counts)), members, balls, blocks, paired)


def _split(parts: Convexes, members: Indices) -> Iterator[Indices]:
    if len(members) <= _MOST_PARTS and _ball(parts, members)[3] <= _WIDEST * parts.radius[members].max():
        yield members
        return
    centres = parts.X_OS[members, :3, 3]
    for half in np.array_split(members[np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")], 2):
        yield from _split(parts, half)


def _ball(parts: Convexes, members: Indices) -> Array:
    centres = parts.X_OS[members, :3, 3]
    radii = parts.radius[members]
    if len(members) == 1:
        return np.append(centres[0], radii)
    centre = ((centres - radii[:, None]).min(axis=0) + (centres + radii[:, None]).max(axis=0)) / 2
    return np.append(centre, (np.linalg.norm(centres - centre, axis=1) + radii).max())
