"""A tug without joints that grasps a drifting ball, and motions for it made without the planner."""

import numpy as np

from idnp import Attach, Box, FreeBody, Goal, Obstacle, Query, Robot, Scene, Sphere, State, Trajectory

TUG, BALL, SPEED = 100.0, 300.0, 0.004
URDF = f"""<robot name="tug">
  <link name="bus">
    <inertial><mass value="{TUG}"/><inertia ixx="10" iyy="10" izz="10" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><geometry><box size="1 1 1"/></geometry></collision></link>
  <link name="hook"/>
  <joint name="boom" type="fixed"><parent link="bus"/><child link="hook"/><origin xyz="1 0 0"/></joint>
</robot>"""
ROBOT = Robot.from_urdf_text(URDF, "hook")
SHAPES = Obstacle("bus", Sphere(0.5)), Obstacle("fin", Box((0.1, 0.1, 1)), (0, 0, 1))
CLIENT = FreeBody(
    "ball", (2 - 10 * SPEED, 0, 0), velocity=(SPEED, 0, 0), inertia=(30, 30, 30), shapes=SHAPES, mass=BALL
)
GRASP = Goal((-1, 0, 0), frame="ball", tolerance=0.01, attach=[Attach(body="ball")])
QUERY = Query(State(), Goal(), Scene(bodies=[CLIENT]), via=[GRASP])


def along_x(*points, arrivals=(10.0,)):
    """Through points of a time, a position and a velocity."""
    time, *columns = np.array(points, float).T
    tables = [np.outer(column, np.eye(6)[0]) for column in (*columns, 0 * time)]
    return Trajectory(ROBOT.joint_names, time, *tables, arrivals=arrivals)


def grasping(speed, gap=0.001, shift=0.0):
    """It waits until the ball comes by, has this speed after the grasp, and stops."""
    return along_x((0, 0, 0), (10, 0, 0), (10 + gap, shift, speed), (20, shift + 5 * speed, 0))
