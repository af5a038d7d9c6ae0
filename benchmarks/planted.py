"""Plan random problems that are known to have a solution, and let Coal judge each plan."""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.harness import hardware, table

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))  # the generator and the judge are the tests' own

from planted import OUTCOMES, attempt
from planted_features import FEATURES


def main(argv=None):
    """Exits with 1 if any plan is invalid or any proof false."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000, metavar="N")
    parser.add_argument("--first", type=int, default=0, metavar="K", help="the first seed")
    parser.add_argument("--timeout", type=float, default=10.0, metavar="S", help="of CPU time, for each query")
    parser.add_argument(
        "--features", nargs="*", choices=FEATURES, help="of every problem; by default each draws its own"
    )
    parser.add_argument("--hold", type=float, default=0.0, metavar="S", help="of every goal")
    arguments = parser.parse_args(argv)
    if arguments.count < 1 or arguments.first < 0 or not arguments.timeout > 0:
        parser.error("the count and the timeout must be above 0, and the first seed no less than 0")
    results = []
    for seed in range(arguments.first, arguments.first + arguments.count):
        results.append(result := attempt(seed, arguments.timeout, arguments.features, arguments.hold))
        print(seed, result.outcome, f"{result.seconds:.2f} s", result.kind, result.message, sep=" | ", flush=True)
    rows = []
    for part in [*sorted({result.kind.split(",")[0] for result in results}), *FEATURES, "all"]:
        own = [result for result in results if part in (*result.kind.split(", "), "all")]
        if not own:
            continue
        counts, median = Counter(result.outcome for result in own), float(np.median([each.seconds for each in own]))
        rows.append([part, len(own), *(counts[outcome] for outcome in OUTCOMES), median])
    print(table(["Base or feature", "Problems", *OUTCOMES, "Median CPU time (s)"], rows), hardware(), sep="\n\n")
    return int(any(result.outcome not in ("solved", "missed") for result in results))


if __name__ == "__main__":
    sys.exit(main())
