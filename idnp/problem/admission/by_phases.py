"""The checks of a query phase by phase, as far as they hold however each payload comes to be held and placed."""

from __future__ import annotations

from dataclasses import replace

from idnp.errors import InputError
from idnp.model.actuation import BaseMode
from idnp.model.evaluation import symbols_of
from idnp.model.robot import Robot
from idnp.problem.admission.goal import check_goals
from idnp.problem.admission.start import check_start
from idnp.problem.admission.values import check_values
from idnp.problem.phases import Course, under_one_set_of_rules
from idnp.problem.query import Query
from idnp.problem.resolved_query import ResolvedQuery


def admit_phases(robot: Robot, query: Query) -> None:
    """See `admit`. What has changed hands is left out of the later phases, since a plan decides just where it is."""
    check_values(robot, query)
    course = Course(robot, query)
    released = set[str]()
    for phases in under_one_set_of_rules(course.phases):
        own_robot, own_query = course.asked(phases, query.start, 0.0)
        if phases[0] is course.phases[0]:
            resolved = ResolvedQuery(symbols_of(own_robot), replace(own_query, max_duration=query.max_duration))
            check_start(resolved)
        elif robot.base is BaseMode.FREE_FLOATING or released:  # a plan decides their reach, or their motion
            return
        else:
            resolved = ResolvedQuery(symbols_of(own_robot), replace(own_query, drift=None))
        try:
            check_goals(resolved)
        except InputError as error:
            raise InputError(f"on {phases[-1].name}: {error}", error.status) from None
        goal = phases[-1].goal
        taken = {what.name for what in goal.attach}
        held = {each.name: each for each in course.robot.payloads}
        scene = course.query.scene
        obstacles = tuple(each for each in scene.obstacles if each.name not in taken)
        bodies = tuple(each for each in scene.bodies if each.name not in taken)
        course.query = replace(query, scene=replace(scene, obstacles=obstacles, bodies=bodies))
        lying = {each.name for each in query.scene.obstacles} | {name for name in held if not held[name].body}
        released |= {name for name in goal.release if name not in lying or not goal.ends_at_rest}
        for name in held.keys() & set(goal.release):
            course.robot = course.robot.without_payload(name)
