"""The cost of the default method's plans, against what Ipopt reaches on the whole problem when it starts from them."""

import numpy as np

from benchmarks.full_problem import FullProblem
from benchmarks.harness import chosen, problem_parser, table
from idnp import Planner
from idnp.budget import Budget
from idnp.methods.paper.ipopt import solve
from idnp.posture.prepared import Prepared
from idnp.posture.task import Task

NEARLY_FEASIBLE = 1e-4  # m, rad and their rates


def polished(task, trajectory, iterations):
    """The least cost of any of Ipopt's iterates that is nearly feasible, and how many iterations it ran."""
    problem, costs = FullProblem(task), []
    guess = problem.from_trajectory(trajectory)
    options = {"max_iter": iterations, "tol": 1e-6, "mu_init": 1e-6, "bound_push": 1e-4, "bound_frac": 1e-4}

    def note(iterate):
        if iterate.violation <= NEARLY_FEASIBLE:
            costs.append(iterate.objective)
        return False

    last = solve(problem.with_obstacles(guess, options), guess, task.budget, note)
    return min(costs, default=np.nan), last.iterations


def main(argv=None):
    parser = problem_parser(__doc__, sample=20)
    parser.add_argument("--iterations", type=int, default=300, help="the most that Ipopt gets")
    arguments = parser.parse_args(argv)
    robot, queries = chosen(arguments)
    planner, prepared, rows = Planner(robot), Prepared(robot), []
    for query in queries:
        plan = planner.plan(query)
        if plan.solved and plan.cost > 0:
            cost, iterations = polished(Task(prepared, query, Budget()), plan.trajectory, arguments.iterations)
            rows.append([query.name, plan.cost, cost, plan.cost / cost, iterations])
    print(table(["Query", "Our cost", "Ipopt's", "Ratio", "Iterations"], rows))
    ratios = np.array([row[3] for row in rows])
    compared = ratios[np.isfinite(ratios)]
    print(f"\n{len(compared)} of {len(queries)} queries have a plan that moves and a nearly feasible iterate.")
    if len(compared):
        print(f"Our cost is a median {np.median(compared):.3f} times Ipopt's, and at most {compared.max():.3f} times.")


if __name__ == "__main__":
    main()
