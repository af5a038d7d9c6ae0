"""How far the tip strays when a plan's efforts, linear between its points, drive the robot without feedback."""

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.harness import chosen, problem_parser, table
from idnp import Planner
from idnp.model.kinematics import tip_pose
from idnp.model.symbolic import SymbolicRobot

ACCURACY = 1e-10
NUDGE = 1e-9  # m or rad, of each driven coordinate at the start
NEAR = 5.0  # mm


class Replay:
    """Forward dynamics, integrated by an eighth-order method that stops at each of a plan's points.

    The first `driven` coordinates get the plan's efforts. The others keep to its accelerations, as servos would.
    """

    def __init__(self, robot, driven):
        self._robot, self._driven, symbols = robot, driven, SymbolicRobot(robot)
        efforts, free, given = symbols.efforts[:driven], symbols.a[:driven], ca.SX.sym("given", driven)
        bias = ca.substitute(efforts, free, ca.SX.zeros(driven))
        accelerations = ca.SX(symbols.a)
        accelerations[:driven] = ca.solve(ca.jacobian(efforts, free), given - bias)
        inputs = ca.vertcat(symbols.q, symbols.v, symbols.a, given)
        self._forward = ca.Function("forward", [inputs], [ca.vertcat(symbols.v, accelerations)])

    def drift(self, trajectory):
        """The tip's greatest distance in millimetres from the plan, and the motion's own instability.

        The latter is how far a start that is off by `NUDGE` moves the tip, or None if the drift is within `NEAR`.
        """
        flown = self._flown(trajectory)
        drift = self._apart(flown, trajectory.positions)
        return drift, self._apart(flown, self._flown(trajectory, NUDGE)) if drift > NEAR else None

    def _apart(self, one, other):
        first, second = (tip_pose(self._robot, q)[:, :3, 3] for q in (one, other))
        return 1000 * float(np.linalg.norm(first - second, axis=1).max())

    def _flown(self, trajectory, offset=0.0):
        states = [np.concatenate([trajectory.positions[0], trajectory.velocities[0]])]
        states[0][: self._driven] += offset
        for k in range(len(trajectory.time) - 1):
            span, accuracy = trajectory.time[k : k + 2], {"rtol": ACCURACY, "atol": ACCURACY / 100}
            states.append(solve_ivp(self._rates, span, states[-1], "DOP853", args=(trajectory, k), **accuracy).y[:, -1])
        return np.array(states)[:, : self._robot.size]

    def _rates(self, time, state, trajectory, k):
        (begin, end), (first, last) = trajectory.time[k : k + 2], trajectory.efforts[k : k + 2, : self._driven]
        efforts = first + (last - first) * (time - begin) / (end - begin)
        return np.array(self._forward(np.concatenate([state, trajectory.curve(time, 2), efforts])).nonzeros())


def main(argv=None):
    robot, queries = chosen(problem_parser(__doc__, sample=20).parse_args(argv))
    plans = [plan for plan in map(Planner(robot).plan, queries) if plan.solved]
    if not plans:
        raise SystemExit("no query was solved")
    rows = []
    for name, driven in (("every joint's", robot.size), ("the base's; the arm is servoed", robot.base_size)):
        if driven:
            replay = Replay(robot, driven)
            drifts, nudged = zip(*(replay.drift(plan.trajectory) for plan in plans), strict=True)
            within = f"{sum(drift <= NEAR for drift in drifts)} of {len(plans)}"
            least = min((each for each in nudged if each is not None), default="")
            rows.append([name, np.median(drifts), max(drifts), within, least])
    header = ["Efforts replayed", "Median drift, mm", "Greatest, mm", "Within 5 mm", "Of the others, nudged: least, mm"]
    print(table(header, rows))


if __name__ == "__main__":
    main()
