"""One thread for NumPy's linear algebra. NumPy reads these variables as it loads, so it is not imported here."""

from __future__ import annotations

import os

# The matrices are small, so threads only get in the way of other jobs. And the order of a threaded sum, and with it
# the plan, would depend on the machine.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def default_to_one_thread() -> None:
    """For this process and its children, unless the user has chosen otherwise. Call it before NumPy loads."""
    for variable, count in ONE_THREAD.items():
        os.environ.setdefault(variable, count)
