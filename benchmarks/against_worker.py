"""Plans the queries that are named on its input, for `benchmarks.against`. It uses only what every release offers."""

import json
import math
import sys
import time

import idnp


def main(path, timeout):
    problem = idnp.load_problem(path)
    planner, queries = idnp.Planner(problem.robot), {query.name: query for query in problem.queries}
    planner.warm_up()
    for line in sys.stdin:
        query, before = queries[json.loads(line)], time.process_time()
        plan = planner.plan(query, timeout=float(timeout))
        seconds = time.process_time() - before
        cost = plan.impulse if query.objective.fuel else plan.cost
        print(json.dumps([seconds, cost if plan.solved else math.nan]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
