"""Write a plan for other tools: as sampled CSV, as a CCSDS ephemeris (.oem, .aem), or as a ROS 2 bag (.mcap)."""

from __future__ import annotations

import argparse
import math
import tempfile
from datetime import datetime, timezone
from importlib.util import find_spec
from pathlib import Path

from idnp.cli import inputs
from idnp.cli.output import say, warn
from idnp.errors import InputError

_LIBRARIES = {".csv": None, ".oem": "oem", ".aem": None, ".mcap": "rosbags"}
_FASTEST = 1e5  # Hz


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp export`."""
    inputs.add_problem_and_plan(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="ends in .csv, .oem, .aem or .mcap")
    parser.add_argument(
        "--epoch",
        type=_epoch,
        default="2000-01-01T12:00:00",
        metavar="TIME",
        help="the date of the plan's time 0, in ISO 8601 and by default in UTC (default: %(default)s)",
    )
    parser.add_argument("--rate", type=_rate, default=10.0, metavar="HZ", help="samples a second (default: 10)")


def run(arguments: argparse.Namespace) -> int:
    """Return 0 once the file is written, and 1 for a plan that has no trajectory."""
    kind = arguments.out.suffix.lower()
    if kind not in _LIBRARIES:
        raise InputError(f"--out {arguments.out}: the ending chooses the format, and is .csv, .oem, .aem or .mcap")
    if (library := _LIBRARIES[kind]) and find_spec(library) is None:
        raise InputError(f"writing {kind} needs the library {library}: install it with `pip install 'idnp[export]'`")
    problem, query, plan = inputs.load_problem_and_plan(arguments)
    if plan.trajectory is None:
        say(f"{query.name}: the plan holds no trajectory: {plan.status.value}: {plan.message}")
        return 1
    from idnp.atomic import write_bytes
    from idnp.export import bag, ccsds, table
    from idnp.export.samples import sample
    from idnp.problem.legs import complete_legs

    if not plan.solved:
        warn(f"{arguments.plan} has not been verified: run `idnp verify` on it")
    robot, samples = problem.robot, sample(problem.robot, plan.trajectory, arguments.rate)
    legs = complete_legs(robot, query, plan.trajectory)
    if kind == ".oem" and any(goal.attach or goal.release for goal in query.via):
        raise InputError(
            "an .oem file follows the centre of mass, which jumps where a payload changes hands: export .csv or .mcap"
        )
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"plan{kind}"
        if kind == ".csv":
            draft.write_bytes(table.table_text(legs, samples).encode())
        elif kind == ".mcap":
            bag.write_bag(draft, legs, samples, arguments.epoch)
        else:
            (ccsds.write_oem if kind == ".oem" else ccsds.write_aem)(draft, robot, samples, arguments.epoch)
        write_bytes(arguments.out, draft.read_bytes())
    say(f"{query.name}: {len(samples.time):,} samples of {plan.trajectory.duration:.4g} s in {arguments.out}")
    return 0


def _epoch(text: str) -> datetime:
    try:
        given = datetime.fromisoformat(text.strip().upper().replace("Z", "+00:00"))
        epoch = given.astimezone(timezone.utc) if given.tzinfo else given.replace(tzinfo=timezone.utc)
    except (ValueError, OverflowError):
        epoch = datetime.min
    if epoch.year < 1960:  # when UTC began
        raise argparse.ArgumentTypeError(f"must be a date from 1960 on, such as 2031-03-14T09:30:00Z, not {text!r}")
    return epoch


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 1 / _FASTEST <= rate <= _FASTEST:
        raise argparse.ArgumentTypeError(f"must be from {1 / _FASTEST:g} to {_FASTEST:g} Hz, such as 50, not {text!r}")
    return rate
