"""Step 2's fallback: a clear path in the coordinates, where tracking a route in the search space has failed."""

from __future__ import annotations

import numpy as np

from idnp.arrays import Array
from idnp.model.reach import draw_configurations
from idnp.planning.ik import plain_targets, solve_ik
from idnp.planning.task import Task

_STRIDE = 0.4  # spans that a tree grows towards a sample
_NEAR_A_NODE = 0.5  # the share of samples that are drawn around a node, which finds the way out of a pocket
_SLIDE = 0.15
_SLIDES = 4  # spans, and steps
_SHORTCUTS = 40


class _Tree:
    """Configurations, each joined by a clear straight line to its parent, or a root."""

    def __init__(self, task: Task, roots: Array) -> None:
        self._task = task
        self.nodes = roots
        self._parents = [-1] * len(roots)

    def nearest(self, q: Array) -> int:
        """The number of a node."""
        return int(self._task.distance(self.nodes - q).argmin())

    def grow(self, parent: int, towards: Array, stride: float) -> float:
        """Add a node as far towards a configuration as is clear, up to `stride` metres. Returns the share of that."""
        first = self.nodes[parent]
        step = (towards - first) * min(stride / (self._task.distance(towards - first) + 1e-300), 1.0)
        if clear := clear_share(self._task, first, first + step):
            self.nodes = np.vstack([self.nodes, first + clear * step])
            self._parents.append(parent)
        return clear

    def way_back(self) -> Array:
        """From the last node to its root."""
        way = [len(self.nodes) - 1]
        while self._parents[way[-1]] >= 0:
            way.append(self._parents[way[-1]])
        return self.nodes[way]


class Connect:
    """RRT-Connect from the start to any of the `goals` (g, n). Its trees are kept until they meet.

    A step that is blocked slides along what blocks it, by inverse kinematics. That also keeps it on a narrow cone.
    """

    def __init__(self, task: Task, goals: Array, random: np.random.Generator) -> None:
        self._task = task
        self._random = random
        self._ends = np.vstack([task.start[:1], goals])
        self._trees = _Tree(task, task.start[:1]), _Tree(task, goals)
        self._targets = plain_targets(task, 1.0, 2 * task.pad)._replace(pad=task.pad / 4)

    def path(self, samples: int) -> Array | None:
        """A clear path (k, n), if so many more `samples` find one."""
        task = self._task
        trees = self._trees
        for number in range(samples):
            task.budget.check()
            # The smaller tree is the one in a pocket, and gets two turns of three.
            own, other = sorted(trees, key=lambda tree: len(tree.nodes), reverse=number % 3 == 0)
            size = len(own.nodes)
            sample = self._sample(own)
            first = own.nearest(sample)
            if own.grow(first, sample, _STRIDE * task.span) < 0.5:
                self._slide(own, first, sample)
            if len(own.nodes) > size and other.grow(other.nearest(own.nodes[-1]), own.nodes[-1], np.inf) == 1:
                path = np.vstack([trees[0].way_back()[::-1], trees[1].way_back()[1:]])
                return _shortened(task, path, self._random)
        return None

    def _sample(self, tree: _Tree) -> Array:
        task = self._task
        random = self._random
        position = slice(self._task.robot.base_size // 2)
        if random.random() < _NEAR_A_NODE:
            spread = task.span * 10 ** random.uniform(-1.5, -0.3) / task.levers
            sample = tree.nodes[random.integers(len(tree.nodes))] + random.normal(0, spread)
        else:
            sample = draw_configurations(task.robot, self._ends[random.integers(len(self._ends))], random, 1)[0]
            corners = self._ends.min(axis=0) - 2 * task.span, self._ends.max(axis=0) + 2 * task.span
            sample[position] = random.uniform(*corners)[position]
        return np.clip(sample, task.lower, task.upper)

    def _slide(self, tree: _Tree, node: int, sample: Array) -> None:
        task = self._task
        for _ in range(_SLIDES):
            q = tree.nodes[node]
            anchor = q + (sample - q) * min(_SLIDE * task.span / (task.distance(sample - q) + 1e-300), 1.0)
            slid = solve_ik(task, self._targets, q, q, anchor, 0.0, 3)
            if task.distance(slid - q) < task.pad / 2 or tree.grow(node, slid, np.inf) < 1:
                break
            node = len(tree.nodes) - 1


def clear_share(task: Task, first: Array, last: Array) -> float:
    """The share of the straight way from `first` to `last` that is clear at samples a pad apart, less one sample."""
    count = int(np.clip(np.ceil(task.distance(last - first) / task.pad), 3, 400))
    for begin, end in ((0, 3), (3, 12), (12, 40), (40, count)):  # most ways are blocked early
        shares = np.arange(begin + 1, min(end, count) + 1) / count
        if len(shares):
            blocked = np.flatnonzero(task.intrusion(first + shares[:, None] * (last - first), 0.0 * shares) > 0)
            if len(blocked):
                return max(begin + int(blocked[0]) - 1, 0) / count
    return 1.0


def _shortened(task: Task, path: Array, random: np.random.Generator) -> Array:
    for _ in range(_SHORTCUTS):
        task.budget.check()
        places = np.sort(random.uniform(0, len(path) - 1, 2))
        i, j = places.astype(int)
        a, b = (path[k] + (place - k) * (path[k + 1] - path[k]) for k, place in zip((i, j), places, strict=True))
        if i < j and clear_share(task, a, b) == 1:
            path = np.vstack([path[: i + 1], a, b, path[j + 1 :]])
    return path
