"""The paper's contribution, on its own example: a grid too coarse to show the slot learns where to look."""

import numpy as np
import pytest

from idnp.baselines.penalty import Penalty
from idnp.baselines.settings import Settings
from idnp.baselines.stages import Stages
from idnp.baselines.steps import PaperSteps

WALL_X, SLOT_Z = (5.25, 8.5), (3.0, 4.25)


def passes_the_slot(waypoints):
    """Whether the straight lines between the waypoints stay out of the wall. They must reach its other side."""
    assert waypoints[0, 0] < WALL_X[0] and waypoints[-1, 0] > WALL_X[1]
    x, _, z = np.linspace(waypoints[:-1], waypoints[1:], 200).reshape(-1, 3).T
    heights = z[(WALL_X[0] <= x) & (x <= WALL_X[1])]
    return bool(SLOT_Z[0] < heights.min() and heights.max() < SLOT_Z[1])


def cells_of(stage):
    return {tuple(corners.ravel().round(9)) for corners in stage.lattice.grid.corners}


def holds(cell, point):
    return (cell[:3] <= point).all() and (point <= cell[3:]).all()


def test_the_first_path_crosses_the_wall_because_no_node_is_in_the_slot(example_task):
    steps = PaperSteps(example_task)
    waypoints = steps.search()
    for stage in steps.grids.stages[:-1]:
        x = stage.lattice.nodes[:, 0]
        assert len(x) == 10**3
        assert stage.costs[(WALL_X[0] <= x) & (x <= WALL_X[1])].min() > 0
    assert not passes_the_slot(waypoints)


def test_only_the_offending_cells_of_the_offending_stages_are_split(example_task):
    steps = PaperSteps(example_task)
    waypoints = steps.search()
    before = [cells_of(stage) for stage in steps.grids.stages]
    assert "no clear configuration" in steps.lift()
    x, _, z = waypoints.T
    in_the_wall = np.flatnonzero((WALL_X[0] < x) & (x < WALL_X[1]) & ((z < SLOT_Z[0]) | (z > SLOT_Z[1])))

    np.testing.assert_array_equal(steps.refine(), waypoints[in_the_wall])

    split = []
    for j, (old, stage) in enumerate(zip(before, steps.grids.stages, strict=True)):
        offending = waypoints[in_the_wall[np.abs(in_the_wall - j) <= 1]]
        expected = {cell for cell in old if any(holds(cell, point) for point in offending)}
        assert old - cells_of(stage) == expected
        assert len(cells_of(stage) - old) == 8 * len(expected)
        split.append(len(expected))
    assert 0 < np.count_nonzero(split) < len(split) / 2
    assert steps.cells_added == 7 * sum(split)


def test_a_later_path_passes_the_slot(example_task):
    steps = PaperSteps(example_task)
    while not steps.exhausted:
        waypoints = steps.search()
        if not steps.lift():
            break
        steps.refine()
    assert passes_the_slot(waypoints)
    assert 0 < steps.cells_added < 0.01 * steps.cells


def test_without_refinement_no_path_passes_the_slot(example_task):
    steps = PaperSteps(example_task, settings=Settings(learn=False))
    paths = []
    while (path := steps.search()) is not None:
        paths.append(path)
        assert not passes_the_slot(path)
        assert "no clear configuration" in steps.lift()
        steps.refine()
    assert paths and all(np.array_equal(path, paths[0]) for path in paths)
    assert steps.cells_added == 0 and steps.exhausted


def test_the_fixed_grid_raises_penalties_near_the_collision_and_splits_nothing(example_task):
    steps = PaperSteps(example_task, adaptive=False)
    steps.search()
    steps.lift()
    before = list(steps.grids.stages)
    offending = steps.refine()
    rises = np.array([new.costs - old.costs for old, new in zip(before, steps.grids.stages, strict=True)])
    lattice = before[0].lattice
    raised = lattice.nodes[rises.max(axis=0) > 0]
    assert steps.cells_added == 0
    assert rises.min() == 0 and len(raised)
    assert (np.abs(raised[:, None] - offending) <= lattice.grid.root_sides).all(axis=2).any(axis=1).all()


def test_the_fixed_grid_adds_a_mean_with_triangular_weights_and_the_additions_accumulate(example_task):
    grids = Stages(example_task, Settings(), Penalty(example_task))
    grids.search()
    stage, node = 3, 555
    first, point = grids.stages[stage].costs[node], grids.stages[stage].lattice.nodes[node]
    times = np.array([grids.times[stage], grids.times[stage : stage + 2].mean(), grids.times[stage + 2]])
    for count in (1, 2):
        grids.raise_penalties(times, np.tile(point, (3, 1)), np.array([0.3, 0.6, 9.0]))
        mean = (1.0 * 0.3 + 0.5 * 0.6) / 1.5
        assert grids.stages[stage].costs[node] == pytest.approx(first + count * 40 * mean)
