"""The things in the 3D picture: each is a drawing in a pose, on a track that moves it or on none."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from idnp.arrays import Array
from idnp.model.rotations import transform
from idnp.model.shapes import Shape
from idnp.view.meshes import Drawing, drawing_of
from idnp.view.samples import Record, Samples


class Items:
    """Collects drawings and tracks, to which items refer by number.

    The first tracks are the robot's bodies. `frames` holds that of each free body. An item's `role` sets its look,
    and its `name` is that which it has in a pair that is too near.
    """

    def __init__(self, samples: Samples) -> None:
        self._drawings: list[Drawing] = []
        self._tracks: list[Array] = list(samples.X_WB.swapaxes(0, 1))
        self._numbers: dict[int, int] = {}
        self.frames: dict[str | None, int] = {name: self.track(poses) for name, poses in samples.frames.items()}

    def track(self, poses: Array) -> int:
        """The number of a new track (m, 4, 4)."""
        self._tracks.append(poses)
        return len(self._tracks) - 1

    def drawn(self, role: str, drawing: Drawing, pose: Array, track: int | None = None) -> Record:
        """An item with this drawing. The pose may also scale it."""
        number = self._numbers.setdefault(id(drawing), len(self._drawings))
        if number == len(self._drawings):
            self._drawings.append(drawing)
        return {"role": role, "name": None, "mesh": number, "pose": _columns(pose), "track": track}

    def shape(self, role: str, shape: Shape, pose: Array, track: int | None = None, *, hull: bool = False) -> Record:
        """An item with this shape."""
        drawing, scale = drawing_of(shape, hull=hull)
        return self.drawn(role, drawing, pose * np.append(scale, 1), track)

    def labelled(self, item: Record, text: str) -> Record:
        """The item, with a text at its middle."""
        points = self._points(item)
        return item | {"label": text, "middle": _columns(transform((points.min(axis=0) + points.max(axis=0)) / 2))}

    def corners(self, item: Record, samples: list[int] | None) -> Array:
        """The world corners (samples, 8, 3) of a box about an item; without `samples`, in the frame of its track."""
        points = self._points(item)
        pose = np.reshape(item["pose"], (4, 4)).T
        box = np.stack(np.meshgrid(*zip(points.min(axis=0), points.max(axis=0), strict=True)), axis=-1).reshape(8, 3)
        X_WS = pose[None] if item["track"] is None or samples is None else self._tracks[item["track"]][samples] @ pose
        return box @ X_WS[:, :3, :3].swapaxes(1, 2) + X_WS[:, None, :3, 3]

    def record(self) -> Record:
        """The drawings and the tracks, as the page takes them."""
        meshes = [each._asdict() | {"faces": each.faces.astype(np.uint32)} for each in self._drawings]
        return {"meshes": meshes, "tracks": [_rows(poses) for poses in self._tracks]}

    def _points(self, item: Record) -> Array:
        drawing = self._drawings[item["mesh"]]
        return drawing.vertices if len(drawing.vertices) else drawing.edges.reshape(-1, 3)


def aimed(origins: Array, directions: Array) -> Array:
    """Poses (m, 4, 4) whose z axes point along the directions (m, 3)."""
    x, y, z = directions.T
    poses = np.tile(np.eye(4), (len(origins), 1, 1))
    turns = np.column_stack([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)])
    poses[:, :3, :3] = Rotation.from_euler("ZY", turns).as_matrix()
    poses[:, :3, 3] = origins
    return poses


def _rows(poses: Array) -> Array:
    """Rows (m, 7) of a position and a quaternion, whose sign is kept so that rows can be blended."""
    quaternions = Rotation.from_matrix(poses[:, :3, :3]).as_quat()
    flips = np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0
    quaternions[1:] *= np.cumprod(np.where(flips, -1, 1))[:, None]
    return np.hstack([poses[:, :3, 3], quaternions])


def _columns(pose: Array) -> list[float]:
    return list(pose.T.ravel().tolist())
