"""The first guess of a capture, in which the arm follows the pin while the base coasts."""

from dataclasses import replace

import numpy as np
import pytest

from idnp.budget import Budget
from idnp.planning.guess.itinerary import along_route
from idnp.planning.guess.schedule import Schedule
from idnp.planning.prepared import Prepared
from idnp.planning.task import Task


@pytest.mark.parametrize("spin", [(0.0, 0.03, 0.04), (0.02, -0.04, 0.0)])
def test_the_base_is_spared_most_of_the_ride_and_the_tip_stays_on_the_pin(capture, spin):
    (query,) = capture.queries
    client = replace(query.scene.bodies[0], angular_velocity=spin)
    task = Task(Prepared(capture.robot), replace(query, scene=replace(query.scene, bodies=[client])), Budget())
    schedule = Schedule(task)
    (stop,) = schedule.route()
    entry, end = stop.arc.times[0, 2], stop.arrival + query.goal.hold
    times = np.append(np.linspace(0, entry, 10, endpoint=False), np.linspace(entry, end, 12))
    riding, reaching = (along_route(task, [stop], schedule.mass, may).configurations(times) for may in (False, True))

    def delta_v(path):
        velocities = np.diff(path[10:, :3], axis=0) / np.diff(times[10:])[:, None]
        return np.linalg.norm(np.diff(velocities, axis=0), axis=1).sum()

    tips = [capture.robot.link_pose("tcp", path[-1])[:3, 3] for path in (riding, reaching)]
    assert delta_v(reaching) < 0.3 * delta_v(riding)
    assert np.linalg.norm(tips[0] - tips[1]) < 0.05
    assert (task.lower <= reaching).all() and (reaching <= task.upper).all()
    assert np.array_equal(reaching[0], riding[0])
