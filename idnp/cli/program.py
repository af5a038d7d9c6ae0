"""The executable `idnp`."""

from __future__ import annotations

import atexit
import os


def main() -> int:
    """Run the command. The process then ends without freeing its objects one by one, which takes as long as a plan."""
    statuses: list[int] = []

    def leave() -> None:
        if statuses:
            os._exit(statuses[0])

    atexit.register(leave)  # before any import, so that it is the last handler to run
    from idnp.cli.main import main as command

    statuses.append(command())
    return statuses[0]
