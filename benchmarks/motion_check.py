"""The planner's compiled distances as a yes or no for a whole line: no gradients, and it stops at the first contact."""

import numpy as np

from idnp.geometry.gjk import SIMPLEX_SHAPE, separation
from idnp.geometry.world import next_leaf
from idnp.model.tree import place_bodies
from idnp.numerics.jit import kernel
from idnp.numerics.vectors import column, compose, dot, minus


def line_check(task, resolution):
    """For two configurations times `task.levers`: whether all after the first, `resolution` apart, are clear."""
    solid, field, levers = task.solid, task.field, task.levers
    types = tuple(map(_line_is_clear.typeof_pyval, (solid, field, levers, levers, resolution, levers)))
    compiled = _line_is_clear.compile(types)  # calling this skips Numba's dispatch, which takes longer than a check
    return lambda begin, end: compiled(solid, field, np.array(begin), np.array(end), resolution, levers)


@kernel
def _line_is_clear(solid, field, begin, end, resolution, levers):
    count, parts = int(np.sqrt(np.sum((end - begin) ** 2)) / resolution) + 1, solid.parts
    q, simplex = np.empty(len(end)), np.empty(SIMPLEX_SHAPE)
    X_WB, X_WS = np.empty((len(solid.tree.parent), 4, 4)), np.empty((len(parts.kind), 4, 4))
    for k in range(count, 0, -1):  # the far end is the likeliest to collide
        for i in range(len(q)):
            q[i] = (begin[i] + (end[i] - begin[i]) * k / count) / levers[i]
        place_bodies(solid.tree, q, X_WB)
        for part in range(len(X_WS)):
            compose(X_WB[parts.owner[part]], parts.X_OS[part], X_WS[part])
            node = next_leaf(field.forest.boxes, 0, column(X_WS[part], 3), parts.radius[part] + solid.margin)
            while node:
                piece = field.forest.leaves[node - len(field.forest.leaves)]
                X_WP, margin = field.X_WS[piece], solid.margins[part, field.pieces.owner[piece]]
                if separation(parts, part, X_WS[part], field.pieces, piece, X_WP, margin, False, simplex)[0] < margin:
                    return False
                node = next_leaf(field.forest.boxes, node, column(X_WS[part], 3), parts.radius[part] + solid.margin)
        for pair in range(len(solid.pairs)):
            i, j = solid.pairs[pair, 0], solid.pairs[pair, 1]
            apart, margin = minus(column(X_WS[i], 3), column(X_WS[j], 3)), solid.margins[i, ~j]
            is_near = dot(apart, apart) < (parts.radius[i] + parts.radius[j] + margin) ** 2
            if is_near and separation(parts, i, X_WS[i], parts, j, X_WS[j], margin, False, simplex)[0] < margin:
                return False
    return True
