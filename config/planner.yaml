# The planner node's defaults; docs/ros.md describes each. Times are wall seconds, also on a simulated clock.
/**:
  ros__parameters:
    world_frame: world
    base_state: joint_states  # or odometry
    method: idnp
    timeout: 10.0
    threads: 1
    queue_size: 8
    start_delay: 0.2
    lead_time: 1.0
    lockstep: false
    state_timeout: 1.0
    rest_speed: 0.001
    tracking_tolerance: 0.05
    locked_tolerance: 0.005
    replan: true
    controller_timeout: 1.0
    goal_time_tolerance: 15.0
    scan_radius: 0.02
    scan_padding: 0.02
    publish_efforts: false
    hang_timeout: 3.0
    warm_up_timeout: 600.0
