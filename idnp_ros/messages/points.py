"""Points to and from `PointCloud2`."""

from __future__ import annotations

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField

from idnp import InputError
from idnp.toolkit import Array

_FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}


def points_from_msg(msg: PointCloud2, what: str) -> Array:
    """The points (n, 3), less those that are not finite, which stand for no return. Raises `InputError`."""
    fields = {each.name: each for each in msg.fields}
    shape = (msg.height, msg.width)
    columns = list[Array]()
    if not msg.height * msg.width:
        return np.empty((0, 3))
    for axis in "xyz":
        if axis not in fields or fields[axis].datatype not in _FLOATS:
            raise InputError(f"{what}: the points need a field {axis} of type FLOAT32 or FLOAT64")
        kind = np.dtype((">" if msg.is_bigendian else "<") + _FLOATS[fields[axis].datatype])
        row = msg.row_step if msg.height > 1 else msg.width * msg.point_step
        fits = fields[axis].offset + kind.itemsize <= msg.point_step and msg.width * msg.point_step <= row
        if not fits or len(msg.data) < msg.height * row:
            sizes = f"{msg.height} x {msg.width} points, at steps of {row} and {msg.point_step} bytes"
            raise InputError(f"{what}: its {len(msg.data)} bytes of data do not hold the field {axis} of {sizes}")
        columns.append(np.ndarray(shape, kind, msg.data, fields[axis].offset, (row, msg.point_step)).ravel())
    points = np.column_stack(columns)
    returns: Array = points[np.isfinite(points).all(axis=1)].astype(float)
    return returns


def points_to_msg(points: Array) -> PointCloud2:
    """One row of doubles, so that the points come back exactly."""
    fields = [PointField(name=axis, offset=8 * k, datatype=PointField.FLOAT64, count=1) for k, axis in enumerate("xyz")]
    msg = PointCloud2(
        height=1, width=len(points), fields=fields, point_step=24, row_step=24 * len(points), is_dense=True
    )
    msg.data.frombytes(points.astype("<f8").tobytes())
    return msg
