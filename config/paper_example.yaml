# The example of Richter, De Marchi and Gerdts (ECC 2024): a satellite with an arm flies through a slot in a wall.
# The four boxes are read off the paper's figure. Units are SI, angles radians.
version: 1
robot:
  urdf: ../urdf/satellite_arm.urdf
  tip: tcp
  base: actuated
  base_effort_frame: generalized  # as in the paper; `body` gives force and torque in the bus's own axes
limits:
  base_x: {min: -1, max: 15, velocity: 0.5, effort: 1.2}
  base_y: {min: -5, max: 5, velocity: 0.5, effort: 1.2}
  base_z: {min: -1, max: 15, velocity: 0.5, effort: 1.2}
  base_roll: {velocity: 0.5236, effort: 1.5}
  base_pitch: {min: -1.47, max: 1.47, velocity: 0.5236, effort: 1.5}
  base_yaw: {velocity: 0.5236, effort: 1.5}
  shoulder_yaw: {acceleration: 1.0}
  shoulder_pitch: {acceleration: 1.0}
  elbow: {acceleration: 1.0}
duration: {max: 500}
scene:
  margin: 0.01
  obstacles:
    - {name: left, box: [3.5, 14, 2], xyz: [0.75, 0, 4.5]}
    - {name: lower_wall, box: [3.25, 14, 6], xyz: [6.875, 0, 0]}
    - {name: upper_wall, box: [3.25, 14, 12.75], xyz: [6.875, 0, 10.625]}
    - {name: right, box: [3.5, 14, 2], xyz: [13.25, 0, 5]}
goal:
  tip_position: [12, 0, 1]
  tolerance: 1.0
queries:
  - name: example
    start:
      positions:
        base_x: -0.2
        base_y: -0.14
        base_z: -0.68
        base_roll: -0.49
        base_pitch: 0.34
        base_yaw: 0.43
        shoulder_yaw: 0.13
        shoulder_pitch: -0.02
        elbow: 0.1
