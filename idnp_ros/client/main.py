"""Send a problem file's query to the planner node, and follow it through planning and flight."""

from __future__ import annotations

import argparse
import contextlib
import signal
import sys
from pathlib import Path
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from idnp import METHODS, Goal, IdnpError, Plan, load_problem, write_plan
from idnp.toolkit import known
from idnp_ros.client.connection import Connection
from idnp_ros.client.goal_message import differences, goal_message
from idnp_ros.messages.conversions import optional
from idnp_ros.messages.results import CODE_NAMES, plan_from_msg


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
    goal.timeout, goal.method = optional(arguments.timeout), arguments.method or ""
    goal.execute = arguments.execute
    goal.publish = arguments.publish or (arguments.wait_for_flight and not arguments.execute)
    if arguments.from_current:
        goal.start = type(goal.start)()
    lines = [""]

    def on_feedback(feedback: Any) -> None:
        if (line := _feedback_line(feedback)) != lines[0]:
            lines[0] = line
            print(line, flush=True)

    result = connection.plan(goal, on_feedback)
    plan = plan_from_msg(result)
    _print_plan(CODE_NAMES[result.error_code], plan)
    if arguments.out:
        arguments.out.mkdir(parents=True, exist_ok=True)
        write_plan(plan, arguments.out / "plan.json")
    if not (plan.solved and arguments.wait_for_flight):
        return 0 if plan.solved else 1
    if not arguments.execute:
        print("Flying in the simulator", flush=True)
    return 0 if _report_flight(query.goal, *connection.flight(result.trajectory.header.stamp)) else 1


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
    figures = {"planning time": f"{plan.planning_time:.3f} s", "iterations": str(plan.iterations)}
    if plan.trajectory is not None:
        figures["duration"] = f"{plan.trajectory.duration:.1f} s in {len(plan.trajectory.time)} points"
        figures |= {"least clearance": f"{plan.clearance or 0:.3f} m", "cost": f"{plan.cost or 0:.4g}"}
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
    distance, angle = status.goal_distance[0], status.goal_angle[0]
    figures = {
        "tip error": f"{1000 * status.max_tip_error:.2f} mm at most",
        "from the goal": f"{distance:.4f} m (tolerance {goal.tolerance:g}), "
        f"{angle:.4f} rad (tolerance {goal.angle_tolerance:g})",
        "impulse": f"{status.linear_impulse:.3g} N s, {status.angular_impulse:.3g} N m s",
        "contacts": "; ".join(status.contacts) or "none",
    }
    if status.thruster_impulse:
        figures |= {"thrusters": f"{status.thruster_impulse:.4g} N s", "plumes": "; ".join(status.plumes) or "none"}
    unsettled = "did not come to rest" if goal.ends_at_rest else f"did not match the motion of {goal.frame}"
    is_near = distance <= goal.tolerance and angle <= goal.angle_tolerance
    verdict = "arrived" if status.arrived else unsettled if is_near else "missed the goal"
    _print_figures(f"Flight: {verdict}" + (", with contact" if status.contacts else ""), figures)
    return bool(status.arrived and not status.contacts)


def _print_figures(heading: str, figures: dict[str, str]) -> None:
    print(heading, *(f"  {name:<16}{value}" for name, value in figures.items()), sep="\n", flush=True)


if __name__ == "__main__":
    sys.exit(main())
