"""Where a plan may be spliced into the one in force."""

import numpy as np
import pytest

from idnp import Goal, Query, State, Trajectory
from idnp.guidance.timeline import Timeline


def timeline_with(points):
    timeline = Timeline(None, Query(State(), Goal()))
    timeline.flown = Trajectory(("joint",), np.array(points, float), *np.zeros((2, len(points), 1)))
    return timeline


@pytest.mark.parametrize(("asked", "start"), [(0.5, 0.5), (1.0, 1.0), (0.98, 1.0), (1.01, 1.05), (2.01, 2.05)])
def test_a_splice_is_at_a_point_or_well_away_from_all(asked, start):
    assert timeline_with([0, 1, 2]).start_after(asked) == pytest.approx(start)


@pytest.mark.parametrize("spacing", [0.003, 0.02, 0.045, 0.07, 0.12])
def test_crowded_points_delay_a_splice_by_a_tenth_of_a_second_at_most(spacing):
    points = np.arange(0, 10, spacing)
    timeline = timeline_with(points)
    for asked in np.random.default_rng(0).uniform(1, 9, 50):
        start = timeline.start_after(asked)
        assert asked <= start <= asked + 0.1
        assert start in points or np.abs(points - start).min() > 0.0499
