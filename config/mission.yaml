# A whole servicing mission: a passively safe transfer from 800 m behind a dead satellite that tumbles at 2.5°/s, a
# capture by a corridor, a grasp in motion, and a detumble of the pair. Units are SI, angles radians.
version: 1
robot:
  urdf: ../urdf/servicer.urdf
  tip: tcp
  thrusters:  # two at each corner of the bus, canted so that none fires straight ahead
    - {name: fore_left_top_y, xyz: [0.55, 0.45, 0.45], direction: [-0.5, -1, 0], max: 10, isp: 220, plume: &plume {angle: 0.25, length: 3}}
    - {name: fore_left_top_z, xyz: [0.55, 0.45, 0.45], direction: [-0.5, 0, -1], max: 10, isp: 220, plume: *plume}
    - {name: fore_left_bottom_y, xyz: [0.55, 0.45, -0.45], direction: [-0.5, -1, 0], max: 10, isp: 220, plume: *plume}
    - {name: fore_left_bottom_z, xyz: [0.55, 0.45, -0.45], direction: [-0.5, 0, 1], max: 10, isp: 220, plume: *plume}
    - {name: fore_right_top_y, xyz: [0.55, -0.45, 0.45], direction: [-0.5, 1, 0], max: 10, isp: 220, plume: *plume}
    - {name: fore_right_top_z, xyz: [0.55, -0.45, 0.45], direction: [-0.5, 0, -1], max: 10, isp: 220, plume: *plume}
    - {name: fore_right_bottom_y, xyz: [0.55, -0.45, -0.45], direction: [-0.5, 1, 0], max: 10, isp: 220, plume: *plume}
    - {name: fore_right_bottom_z, xyz: [0.55, -0.45, -0.45], direction: [-0.5, 0, 1], max: 10, isp: 220, plume: *plume}
    - {name: aft_left_top_y, xyz: [-0.55, 0.45, 0.45], direction: [0.5, -1, 0], max: 10, isp: 220, plume: *plume}
    - {name: aft_left_top_z, xyz: [-0.55, 0.45, 0.45], direction: [0.5, 0, -1], max: 10, isp: 220, plume: *plume}
    - {name: aft_left_bottom_y, xyz: [-0.55, 0.45, -0.45], direction: [0.5, -1, 0], max: 10, isp: 220, plume: *plume}
    - {name: aft_left_bottom_z, xyz: [-0.55, 0.45, -0.45], direction: [0.5, 0, 1], max: 10, isp: 220, plume: *plume}
    - {name: aft_right_top_y, xyz: [-0.55, -0.45, 0.45], direction: [0.5, 1, 0], max: 10, isp: 220, plume: *plume}
    - {name: aft_right_top_z, xyz: [-0.55, -0.45, 0.45], direction: [0.5, 0, -1], max: 10, isp: 220, plume: *plume}
    - {name: aft_right_bottom_y, xyz: [-0.55, -0.45, -0.45], direction: [0.5, 1, 0], max: 10, isp: 220, plume: *plume}
    - {name: aft_right_bottom_z, xyz: [-0.55, -0.45, -0.45], direction: [0.5, 0, 1], max: 10, isp: 220, plume: *plume}
orbit:  # the client's element set, which is made up
  tle: |
    1 99999U 31001A   31073.39583333  .00000000  00000-0  00000-0 0  9991
    2 99999  98.2000 140.0000 0012000  90.0000 270.0000 14.57000000  1000
base_limits: {speed: 0.5, rate: 0.1}
reserve: 0.2  # of every thrust and effort is left for feedback
objective: {effort: 0, time: 0, fuel: 1}
duration: {max: 7500}
scene:
  margin: 0.04
  bodies:
    - name: client
      rpy: [0.4, -0.3, 1.0]
      angular_velocity: [0.012, -0.02, 0.036]
      mass: 900
      inertia: [1150, 700, 1300]
      shapes:
        - {name: hull, box: [1.4, 1.5, 1.9]}
        - {name: ring, cylinder: {radius: 0.45, length: 0.2}, xyz: [0, 0, -1.05]}
        - {name: pin, cylinder: {radius: 0.025, length: 0.2}, xyz: [0.8, 0, -0.4], rpy: [0, 1.5708, 0]}
        - {name: yoke, box: [0.06, 0.6, 0.06], xyz: [0, 1.05, 0]}
        - {name: wing, box: [0.04, 3.2, 1.3], xyz: [0, 2.95, 0]}
start:
  positions: {base_y: -800, base_z: 20, base_yaw: 1.5708, shoulder_pitch: -1.1, elbow: 2.2, wrist_pitch: -1.1}
via:
  - name: the hold point
    positions: {base_x: 0, base_y: -60, base_z: 0}
    tolerance: 0.5
    drift: {body: client, distance: 12, horizon: 6000, velocity_error: 0.002}  # what a thruster's shortest pulse may leave
  - name: the grasp
    frame: client
    tip_position: [0.95, 0, -0.4]
    tip_rpy: [0, 0, 3.1416]
    tolerance: 0.01
    angle_tolerance: 0.02
    hold: 10
    approach: {frame: client, xyz: [0.8, 0, -0.4], axis: [1, 0, 0], angle: 0.3, range: 1.5, speed: 0.07}
    attach: [{body: client}]
goal: {name: rest}
