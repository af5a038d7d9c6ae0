# Every key of version 1. Later releases must read this file as it is, so it never changes.
version: 1
robot:
  urdf: arm.urdf
  xacro_args: {}
  tip: finger
  base: actuated
  base_effort_frame: generalized
  locked: {grip: 0.25}
  srdf: arm.srdf
  ignore_collisions: [[bus, finger]]
  payloads:
    - {name: beam, link: finger, box: [0.1, 0.1, 1], xyz: [0.1, 0, 0], rpy: [0, 0, 0], mass: 2}
gravity: [0, 0, -0.001]
limits:
  base_x: {min: -1, max: 15, velocity: 0.5, acceleration: 0.1, effort: 1.2}
  shoulder: {max: 2, effort: .inf}
base_limits: {speed: 0.6, rate: 0.2}
duration: {min: 1, max: 500}
objective: {effort: 1, time: 0.5}
pointing:
  - {axis: [1, 0, 0], angle: 0.4, target: [9, 0, 0]}
  - {link: arm, axis: [0, 0, 1], angle: 0.5, direction: [0, 0, -1], avoid: true}
scene:
  margin: 0.02
  obstacles:
    - {name: wall, box: [1, 4, 2], xyz: [6, 0, 0], rpy: [0, 0, 0.3]}
    - {name: ball, sphere: 0.5, xyz: [3, 1, 2], velocity: [0, 0.01, 0]}
    - {name: mast, cylinder: {radius: 0.1, length: 3}, xyz: [6, 4, 3], angular_velocity: [0, 0, 0.01], pivot: [6, 0, 3]}
  keep_in:
    - {min: [-1, -1, -1], max: [7, 1, 2]}
start:
  positions: {base_x: 1.0, shoulder: 0.1}
goal:
  positions: {base_x: 2}
queries:
  - name: glide
  - name: reach
    start: {velocities: {base_x: 0.02}, accelerations: {wrist: 0.01}}
    goal: {tip_position: [3, 0, 1], tip_rpy: [0, 0, 0.1], positions: {shoulder: 0.5}, tolerance: 0.01, angle_tolerance: 0.1}
    duration: {max: 60}
    objective: {effort: 0, time: 1}
    pointing: []
    obstacles:
      - {name: rock, mesh: rock.obj, scale: 2, xyz: [0, 5, 0]}
