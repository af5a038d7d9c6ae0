"""Send a problem file's query to the planner node, and follow it through planning and flight."""

from __future__ import annotations

import argparse
import contextlib
import math
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from idnp import METHODS, Goal, IdnpError, Plan, Query, load_problem, write_plan, write_view
from idnp.toolkit import known
from idnp_ros.client.connection import Connection
from idnp_ros.client.goal_message import differences, goal_message
from idnp_ros.contents import between
from idnp_ros.messages.conversions import nanoseconds, optional
from idnp_ros.messages.results import CODE_NAMES, plan_from_msg
from idnp_ros.messages.scene import body_from_msg

_GUIDING_PERIOD = 30.0  # s of flight between two lines about the estimate


def main() -> int:
    """0 for a plan (and its arrival without contact), 1 without, 2 for bad input or no node, 130 after Ctrl-C."""
    arguments = _parser().parse_args(remove_ros_args(sys.argv)[1:])
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    connection = Connection(arguments.wait)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: connection.interrupt())
    try:
        return _run(arguments, connection)
    except KeyboardInterrupt:
        return 130
    except (IdnpError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        rclpy.try_shutdown()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="client", description=__doc__)
    add = parser.add_argument
    add("problem", type=Path, help="the problem file")
    add("--query", metavar="NAME", help="the query to send (default: the first)")
    add("--out", type=Path, metavar="FOLDER", help="write FOLDER/plan.json, solved or not")
    add("--timeout", type=_seconds, metavar="S", help="seconds of planning (default: the node's)")
    add("--method", choices=METHODS, help="the method (default: the node's)")
    add("--from-current", action="store_true", help="start from the robot's present state, not from the query's")
    add("--publish", action="store_true", help="have the node send the plan to the controllers")
    add("--execute", action="store_true", help="fly it through the node's controllers, and wait for their result")
    add(
        "--wait-for-flight",
        action="store_true",
        help="publish unless executed, and follow the simulator's flight to its end",
    )
    add("--guided", action="store_true", help="fly it in closed loop, on the poses of its body")
    add("--wait", type=_seconds, default=60.0, metavar="S", help="seconds to wait for a node (default: 60)")
    return parser


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a number of seconds above 0, not {text!r}")


def _run(arguments: argparse.Namespace, connection: Connection) -> int:
    problem = load_problem(arguments.problem, visuals=False)
    queries = {query.name: query for query in problem.queries}
    known("--query", "query", optional(arguments.query), list(queries))
    query = queries.get(arguments.query, problem.queries[0])
    scene = connection.scene()
    if arguments.wait_for_flight:
        connection.wait_for_simulator()
    if overruled := differences(problem.robot, query, scene):
        print(
            f"warning: the node's scene stands where it differs from the file: {', '.join(overruled)}", file=sys.stderr
        )
    goal = goal_message(problem.robot, query, scene)
    goal.timeout = optional(arguments.timeout)
    goal.method = arguments.method or ""
    goal.execute = arguments.execute
    goal.publish = arguments.publish or ((arguments.wait_for_flight or arguments.guided) and not arguments.execute)
    goal.guided = arguments.guided
    if arguments.from_current:
        goal.start = type(goal.start)()
    lines = [""]

    def on_feedback(feedback: Any) -> None:
        if feedback.step == "guiding":
            if (beat := f"{feedback.phase} {feedback.elapsed // _GUIDING_PERIOD}") != lines[0]:
                lines[0] = beat
                print(_guiding_line(feedback), flush=True)
        elif (line := _feedback_line(feedback)) != lines[0]:
            lines[0] = line
            print(line, flush=True)

    result = connection.plan(goal, on_feedback)
    plan = plan_from_msg(result)
    _print_plan(CODE_NAMES[result.error_code], plan)
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
        write_plan(plan, arguments.out / "plan.json")
    if arguments.guided and arguments.wait_for_flight and (plan.trajectory or plan.attempt):
        flown = (*result.attempt, result.trajectory)[0]
        status = connection.flight_ended(
            nanoseconds(flown.header.stamp) + nanoseconds(flown.points[-1].time_from_start)
        )
        has_arrived = _report_flight(query.goal, status, "")
        if arguments.out:
            _write_true_view(arguments, query, plan, status, nanoseconds(flown.header.stamp))
        return 0 if plan.solved and has_arrived else 1
    if not (plan.solved and arguments.wait_for_flight):
        return 0 if plan.solved else 1
    if not arguments.execute:
        print("Flying in the simulator", flush=True)
    return 0 if _report_flight(query.goal, *connection.flight(result.trajectory.header.stamp)) else 1


def _write_true_view(arguments: argparse.Namespace, query: Query, plan: Plan, status: Any, start: int) -> None:
    """A guided flight makes sense only beside the simulator's true bodies, which the file does not hold."""
    robot = query.placed(load_problem(arguments.problem).robot)
    elapsed = between(start, nanoseconds(status.header.stamp))
    stated = {body.name: body for body in query.scene.bodies}
    orbit = robot.orbit and robot.orbit.after(elapsed)
    bodies = [body_from_msg(each, known=stated.get(each.name)).after(-elapsed, orbit) for each in status.bodies]
    truth = replace(query, scene=replace(query.scene, bodies=tuple(bodies)), abort=None)
    write_view(robot, truth, plan, arguments.out / "plan.html")
    print(f"wrote {arguments.out / 'plan.html'}", flush=True)


def _guiding_line(feedback: Any) -> str:
    estimate = feedback.estimate[0]
    spin = estimate.body.twist.angular
    rate = f"{math.degrees(math.hypot(spin.x, spin.y, spin.z)):.3f} ± {math.degrees(estimate.rate_sigma):.3f} °/s"
    pose = f"{1000 * estimate.position_sigma:.1f} mm and {math.degrees(estimate.attitude_sigma):.2f}°"
    known_as = f"{estimate.body.name} tumbles at {rate}, and its pose is known to {pose}"
    return f"  {feedback.elapsed:6.1f} s  {feedback.phase}: {known_as}"


def _feedback_line(feedback: Any) -> str:
    if feedback.step in ("executing", "braking"):
        line = f"{feedback.step} for {feedback.duration:.1f} s" + (
            feedback.blocked and f", blocked: {feedback.blocked}"
        )
    elif feedback.step in ("queued", "warming_up"):
        line = "waiting for other goals" if feedback.step == "queued" else "waiting for the planner to warm up"
    else:
        line = f"iteration {feedback.iteration}: {feedback.step:<8} {feedback.grid_size:>7} cells"
        line += "".join(f", clearance {clearance:.3f} m" for clearance in feedback.clearance)
    return f"  {line}"


def _print_plan(code: str, plan: Plan) -> None:
    figures = {"planning time": f"{plan.planning_time:.3f} s"}
    figures |= {"iterations": str(plan.iterations)} if plan.iterations else {}
    if plan.trajectory is not None:
        figures["duration"] = f"{plan.trajectory.duration:.1f} s in {len(plan.trajectory.time)} points"
        figures |= {} if plan.clearance is None else {"least clearance": f"{plan.clearance:.3f} m"}
        figures |= {} if plan.cost is None else {"cost": f"{plan.cost:.4g}"}
        figures |= {"burns": str(len(plan.burns))} if plan.burns else {}
        if len(phases := plan.trajectory.phases) > 1:
            figures["phases"] = ", ".join(f"{each.name} until {each.end:.1f} s" for each in phases)
        for name, value, unit in (
            ("impulse", plan.impulse, "N s"),
            ("delta-v", plan.delta_v, "m/s"),
            ("propellant", plan.propellant, "kg"),
        ):
            figures |= {name: f"{value:.4g} {unit}"} if value else {}
        figures |= {"ends": "in motion"} if plan.trajectory.velocities[-1].any() else {}
    _print_figures(f"Plan: {code.lower()}" + (f": {plan.message}" if plan.message else ""), figures)


def _report_flight(goal: Goal, status: Any, failure: str) -> bool:
    if failure or not status.goal_distance:
        print(f"Flight: {failure or 'the simulator did not learn its goal from the scene topic'}")
        return False
    distance = status.goal_distance[0]
    angle = status.goal_angle[0]
    figures = {
        "tip error": f"{1000 * status.max_tip_error:.2f} mm at most",
        "from the goal": f"{distance:.4f} m (tolerance {goal.tolerance:g}), "
        f"{angle:.4f} rad (tolerance {goal.angle_tolerance:g})",
        "impulse": f"{status.linear_impulse:.3g} N s, {status.angular_impulse:.3g} N m s",
        "contacts": "; ".join(status.contacts) or "none",
    }
    if status.thruster_impulse:
        figures |= {"thrusters": f"{status.thruster_impulse:.4g} N s", "plumes": "; ".join(status.plumes) or "none"}
    unsettled = (
        "did not come to rest" if goal.ends_at_rest else f"did not match the motion of {goal.frame or 'its goal'}"
    )
    is_near = distance <= goal.tolerance and angle <= goal.angle_tolerance
    verdict = "arrived" if status.arrived else unsettled if is_near else "missed the goal"
    _print_figures(f"Flight: {verdict}" + (", with contact" if status.contacts else ""), figures)
    return bool(status.arrived and not status.contacts)


def _print_figures(heading: str, figures: dict[str, str]) -> None:
    print(heading, *(f"  {name:<16}{value}" for name, value in figures.items()), sep="\n", flush=True)


if __name__ == "__main__":
    sys.exit(main())
