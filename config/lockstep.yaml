# For a planner beside the simulator: the simulated clock waits for it, however slow the machine is.
/**:
  ros__parameters:
    lockstep: true
    start_delay: 10.0  # simulated seconds that the simulator may be ahead
    timeout: 120.0
    controller_timeout: 30.0
