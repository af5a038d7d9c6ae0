"""The time that `idnp plan` takes for the paper's example, from the start of its process to its end."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import hardware, table, timed
from idnp import example_problem

PROGRAM = "import sys; from idnp.cli.program import main; sys.exit(main())"  # as the installed `idnp` has it


def plan_once(out, environment):
    """The wall time and the CPU time of one process and its helper, which must solve the example."""
    command = [sys.executable, "-c", PROGRAM, "plan", example_problem(), "--out", out, "--timeout", "600"]
    before = _childrens_cpu()
    _, seconds = timed(subprocess.run, command, env=environment, stdout=subprocess.DEVNULL, check=True)
    return seconds.wall, _childrens_cpu() - before


def _childrens_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="of the start with caches")
    parser.add_argument("--warm-only", action="store_true", help="use the kernels that your own cache holds")
    arguments = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as name:
        out, environment, rows = Path(name) / "plans", dict(os.environ), []
        # Python's bytecode is a cache like the kernels', whatever the caller's environment says of it.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        environment["PYTHONPYCACHEPREFIX"] = str(Path(name) / "bytecode")
        if not arguments.warm_only:
            for caches in ("empty", "bytecode alone"):  # which is what pip leaves
                environment["IDNP_CACHE_DIR"] = str(Path(name) / caches)
                rows.append([caches, *plan_once(out, environment)])
        rows.append(["filled", *np.median([plan_once(out, environment) for _ in range(arguments.repeats)], axis=0)])
    print(table(["Caches", "Wall time, s", "CPU, s"], rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
