# From a planner in lockstep: how far a simulator may let its clock run.
builtin_interfaces/Time until
# That of the last trajectory sent. The clock must not pass it before the trajectory and its scene have arrived.
builtin_interfaces/Time trajectory_stamp
