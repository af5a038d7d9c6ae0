"""Fetch a beam and carry it back, with no problem file: the robot, the scene and both queries are made in Python."""

import idnp

urdf = idnp.example_problem().parent / "../urdf/satellite_arm.urdf"
thrust = idnp.JointLimits(effort=1.2)
robot = idnp.Robot.from_urdf(urdf, tip="tcp", base="actuated", base_speed=0.2, base_rate=0.1)
robot = robot.with_limits({"base_x": thrust, "base_y": thrust, "base_z": thrust})
scene = idnp.Scene(obstacles=(idnp.Obstacle("mast", idnp.Cylinder(radius=0.3, length=6), xyz=(3, 0, 0)),), margin=0.05)

home = {"shoulder_pitch": -0.5}
print("the tool starts at", robot.link_pose("tcp", home)[:3, 3].round(2))
print(f"the robot starts {robot.clearance(home, scene):.2f} m clear")
print("a unit of the elbow's speed moves the tool at", robot.jacobian("tcp", home)[:3, robot.index("elbow")].round(2))


def solve(robot, query):
    plan = idnp.Planner(robot).plan(query)
    if plan.trajectory is None:
        raise SystemExit(f"{plan.status.value}: {plan.message}")
    return plan.trajectory


fetch = idnp.Query(idnp.State(home), idnp.Goal(tip_position=(6, 0, 0), tip_rpy=(0, 0, 0)), scene, max_duration=150)
out = solve(robot, fetch)

beam = idnp.Payload(name="beam", link="tcp", shape=idnp.Box((0.1, 0.1, 1.5)), mass=20, xyz=(0.1, 0, 0))
loaded = robot.with_payload(beam)
carry = fetch.after(robot, out, idnp.Goal(positions={"base_x": 0, "base_y": 0, "base_z": 0}))
back = solve(loaded, carry)

print(f"there and back takes {out.then(back).duration:.0f} s")
print("with the beam, the way back is valid:", idnp.verify(loaded, carry, back).ok)
print("without it:", idnp.verify(loaded.without_payload("beam"), carry, back).faults[0].message)
