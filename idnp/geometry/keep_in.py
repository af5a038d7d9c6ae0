"""The space outside the keep-in zones, as boxes that the robot must not enter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from idnp.arrays import Array
from idnp.geometry.scene import Zone

SEAM = 0.001  # m: every zone grows by this, so that neighbours which nearly touch are joined
_WALL = 1e3  # m: the outside's thickness; a start beyond it is no longer found by a distance query


def zone_corners(zones: Sequence[Zone]) -> Array:
    """The least and greatest corners (zones, 2, 3) of the grown zones."""
    corners = np.sort(np.reshape([(zone.lower, zone.upper) for zone in zones], (-1, 2, 3)).astype(float), axis=1)
    return corners + np.array([[-SEAM], [SEAM]])


def outside_boxes(zones: Sequence[Zone]) -> Array:
    """Corners (boxes, 2, 3) of overlapping boxes whose union is the space around the zones.

    Each box is as large as it can be: a thin one would push a body that it holds out through the wrong face.
    """
    if not zones:
        return np.empty((0, 2, 3))
    rooms = zone_corners(zones)
    world = np.array([rooms[:, 0].min(axis=0) - _WALL, rooms[:, 1].max(axis=0) + _WALL])
    boxes = world[None]
    for room in rooms:
        cut = _overlap(boxes, room).all(axis=1)
        boxes = np.array([*boxes[~cut], *(rest for box in boxes[cut] for rest in _around(box, room))])
    grown = np.unique([_grown(box, rooms, world) for box in boxes], axis=0)
    holds = ((grown[:, None, 0] <= grown[:, 0]) & (grown[:, None, 1] >= grown[:, 1])).all(axis=2)
    largest: Array = grown[holds.sum(axis=0) == 1]
    return largest


def _overlap(boxes: Array, box: Array) -> Array:
    """For each of the boxes and each axis, whether its extent overlaps that of `box`."""
    overlaps: Array = (boxes[:, 0] < box[1]) & (boxes[:, 1] > box[0])
    return overlaps


def _around(box: Array, room: Array) -> list[Array]:
    """What is left of `box` without `room`, as up to six slabs."""
    core = box.copy()
    slabs = []
    for axis in range(3):
        below = core.copy()
        above = core.copy()
        below[1, axis], above[0, axis] = room[:, axis]
        slabs += [slab for slab in (below, above) if slab[0, axis] < slab[1, axis]]
        core[:, axis] = np.clip(core[:, axis], *room[:, axis])
    return slabs


def _grown(box: Array, rooms: Array, world: Array) -> Array:
    """`box` with each face moved out until it meets a room, thinnest direction first."""
    box = box.copy()
    for axis in np.argsort(box[1] - box[0]):
        in_line = rooms[np.delete(_overlap(rooms, box), axis, axis=1).all(axis=1)]
        tops = in_line[:, 1, axis]
        bottoms = in_line[:, 0, axis]
        box[0, axis] = tops[tops <= box[0, axis]].max(initial=world[0, axis])
        box[1, axis] = bottoms[bottoms >= box[1, axis]].min(initial=world[1, axis])
    return box
