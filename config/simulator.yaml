# The simulator's parameters, at their defaults. It takes its robot as the planner does: see planner.yaml.
/**:
  ros__parameters:
    speed: 1.0        # simulated seconds per second while a trajectory is flown
    pause_at: 0.0     # the simulated time at which the clock waits; 0: never
    rate: 50.0        # joint states and clock messages per second; 10 while the clock waits
    query: ""         # the query of the problem file whose start the robot takes; empty: the first
    start_offset: ""  # added to that start, as in "base_x=0.05 elbow=-0.1"
    mass_error: 0.0   # 0.1: the robot is 10 % heavier than its controller believes
    thrust_error: 0.0 # 0.05: each thruster is 5 % stronger than its controller believes
    min_on_time: 0.0  # s, the thrusters' shortest pulse; 0: they throttle
    seed: 0           # draws each body within its uncertainty, and the errors of its poses
    pose_noise: 1.0   # a factor on the poses' standard deviations
    blackout: false   # whether the poses are withheld
    allow_moving_end: false  # accept a last point that moves, even in a scene without a body
    base_tf: true     # whether tf has the base's link, beside the bodies and the obstacles that move
