"""What some runs say about all flights: rates and percentiles, each with its confidence interval."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest, quantile_test

from idnp.campaign.trials import FAILED, Run
from idnp.simulation.guided import Outcome

CONFIDENCE = 0.95
PERCENTILES = (50, 99)


class Rate(NamedTuple):
    """How many of `total` runs did something, and the exact (Clopper-Pearson) interval of that share."""

    name: str
    runs: int
    total: int
    lower: float
    upper: float

    @property
    def share(self) -> float:
        """The share that was seen."""
        return self.runs / self.total


class Percentile(NamedTuple):
    """A percentile of the runs, and its interval from their order alone. An end that they cannot give is None."""

    percent: int
    value: float
    lower: float | None
    upper: float | None


def rates_of(runs: Sequence[Run]) -> list[Rate]:
    """Those of the outcomes, which add up to 1, then those of plumes and of broken rules."""
    counts = {outcome.value: sum(run.outcome == outcome.value for run in runs) for outcome in Outcome}
    if failed := sum(run.outcome == FAILED for run in runs):
        counts[FAILED] = failed
    counts["a plume on something"] = sum(run.plume_impulse > 0 for run in runs)
    counts["a rule broken"] = sum(bool(run.broken) for run in runs)
    return [
        Rate(name, count, len(runs), *map(float, binomtest(count, len(runs)).proportion_ci(CONFIDENCE)))
        for name, count in counts.items()
    ]


def percentiles_of(values: Sequence[float]) -> list[Percentile]:
    """The median and the 99th percentile. Each is one of the values, so the 99th of fewer than 100 is the greatest."""
    found = []
    for percent in PERCENTILES if values else ():
        interval = quantile_test(np.array(values), p=percent / 100).confidence_interval(CONFIDENCE)
        lower, upper = (float(end) if math.isfinite(end) else None for end in interval)
        found.append(Percentile(percent, float(np.percentile(values, percent, method="inverted_cdf")), lower, upper))
    return found
