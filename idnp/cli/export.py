"""Write a plan for other tools: as CSV, as a CCSDS message (.oem, .aem, .opm), or as a ROS 2 bag (.mcap)."""

from __future__ import annotations

import argparse
import math
import tempfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from idnp.cli import inputs
from idnp.cli.output import say, warn
from idnp.errors import InputError
from idnp.model.epochs import Epoch, as_datetime, atomic_time, seconds_between

if TYPE_CHECKING:
    from idnp.model.robot import Robot
    from idnp.problem.query import Query
    from idnp.problem.trajectory import Trajectory

_LIBRARIES = {".csv": None, ".oem": "oem", ".aem": "brahe", ".opm": None, ".mcap": "rosbags"}
_ENDINGS = ".csv, .oem, .aem, .opm or .mcap"
_FASTEST = 1e5  # Hz
_ANY_EPOCH = "2000-01-01T12:00:00"
_SAME_EPOCH = 1e-6  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments of `idnp export`."""
    inputs.add_problem_and_plan(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=f"ends in {_ENDINGS}")
    parser.add_argument("--burns", action="store_true", help="write the burn table to a .csv file, not the samples")
    parser.add_argument(
        "--epoch",
        type=_epoch,
        metavar="TIME",
        help=f"the date of time 0, in ISO 8601 and by default in UTC (default: the orbit's, or else {_ANY_EPOCH})",
    )
    parser.add_argument("--rate", type=_rate, default=10.0, metavar="HZ", help="samples a second (default: 10)")
    parser.add_argument(
        "--oem-version", choices=["1.0", "2.0"], default="1.0", help="GMAT reads only 1.0 (default: %(default)s)"
    )


def run(arguments: argparse.Namespace) -> int:
    """Return 0 once the file is written, and 1 for a plan that has no trajectory."""
    kind = arguments.out.suffix.lower()
    if kind not in _LIBRARIES:
        raise InputError(f"--out {arguments.out}: the ending chooses the format, and is {_ENDINGS}")
    if arguments.burns and kind not in (".csv", ".opm"):
        raise InputError(f"--burns: a burn table is written as .csv or .opm, not as {kind}")
    if (library := _LIBRARIES[kind]) and find_spec(library) is None:
        raise InputError(f"writing {kind} needs the library {library}: install it with `pip install 'idnp[export]'`")
    problem, query, plan = inputs.load_problem_and_plan(arguments)
    if plan.trajectory is None:
        say(f"{query.name}: the plan holds no trajectory: {plan.status.value}: {plan.message}")
        return 1
    from idnp.atomic import write_bytes

    if not plan.solved:
        warn(f"{arguments.plan} has not been verified: run `idnp verify` on it")
    orbit = query.placed(problem.robot).orbit
    epoch = _chosen_epoch(orbit.epoch if orbit else None, arguments.epoch)
    query = replace(query, orbit=orbit and replace(orbit, epoch=epoch))
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"{arguments.out.stem}{kind}"
        content = _write(draft, query.placed(problem.robot), query, plan.trajectory, epoch, arguments)
        others = sorted(set(Path(folder).glob("*.opm")) - {draft})
        files = {arguments.out: draft} | {arguments.out.with_name(each.name): each for each in others}
        for path, source in files.items():
            write_bytes(path, source.read_bytes())
    say(f"{query.name}: {content} of {plan.trajectory.duration:.4g} s in {' and '.join(map(str, files))}")
    return 0


def _write(
    path: Path, robot: Robot, query: Query, trajectory: Trajectory, epoch: Epoch, arguments: argparse.Namespace
) -> str:
    """Write the file, and say what it holds."""
    from idnp.export import bag, ccsds, table
    from idnp.export.samples import by_load, checked, sample
    from idnp.problem.burn_table import pushes
    from idnp.problem.legs import complete_legs

    trajectory = checked(robot, trajectory)
    legs = complete_legs(robot, query, trajectory)
    loads = by_load(robot, legs)
    if arguments.burns or path.suffix == ".opm":
        burns = list(pushes(robot, query, trajectory))
        if path.suffix == ".csv":
            path.write_bytes(table.burns_text([each.burn for each in burns]).encode())
        # An OPM has one mass and one state, so each change of payloads begins another.
        ends = [begin for _, begin in loads[1:]] + [math.inf]
        for number, (holder, begin) in enumerate(loads if path.suffix == ".opm" else ()):
            own = [each for each in burns if begin <= each.burn.begin < ends[number]]
            name = f"{path.stem}_{number + 1}.opm" if number else path.name
            ccsds.write_opm(path.with_name(name), holder, trajectory.at(begin), own)
        return f"{len(burns):,} burn{'s' * (len(burns) != 1)}"
    samples = sample(robot, trajectory, arguments.rate, query.has_stops)
    if path.suffix == ".csv":
        path.write_bytes(table.table_text(legs, samples).encode())
    elif path.suffix == ".mcap":
        bag.write_bag(path, legs, samples, as_datetime(epoch))
    elif path.suffix == ".oem":
        ccsds.write_oem(path, loads, samples, arguments.oem_version)
    else:
        ccsds.write_aem(path, robot, samples)
    return f"{len(samples.time):,} samples"


def _chosen_epoch(own: Epoch | None, given: str | None) -> Epoch:
    """An orbit's elements hold at its own epoch only."""
    if own is not None and given is not None and abs(gap := seconds_between(own, given)) > _SAME_EPOCH:
        raise InputError(
            f"--epoch is {abs(gap):.6g} s from the orbit's epoch, {own}, at which the plan was made: "
            "leave it out, or change the problem's and plan again"
        )
    return own or given or _ANY_EPOCH


def _epoch(text: str) -> str:
    try:
        atomic_time(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("an epoch ")) from None
    return text


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 1 / _FASTEST <= rate <= _FASTEST:
        raise argparse.ArgumentTypeError(f"must be from {1 / _FASTEST:g} to {_FASTEST:g} Hz, such as 50, not {text!r}")
    return rate
