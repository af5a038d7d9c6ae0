# The servicer draws a 60 kg battery out of a depot's rack, carries it round a radiator, and seats it on a client.
version: 1
robot: {urdf: ../../urdf/servicer.urdf, tip: tcp}
limits:
  base_x: &thrust {effort: 10}
  base_y: *thrust
  base_z: *thrust
  base_roll: &torque {effort: 5}
  base_pitch: *torque
  base_yaw: *torque
base_limits: {speed: 0.2, rate: 0.1}
reserve: 0.2
scene:
  margin: 0.05
  obstacles:
    - {name: rack, box: [1, 2, 2], xyz: [4.9, 0, 0]}
    - {name: battery, box: [0.4, 0.6, 0.5], xyz: [4.2, 0, 0]}  # against the rack's face
    - {name: radiator, box: [2, 0.05, 1], xyz: [4.5, 2, 0]}
    - {name: client, box: [1.5, 1.5, 2], xyz: [5.15, 4, 0]}
start:
  positions: {shoulder_pitch: -1.1, elbow: 2.2, wrist_pitch: -1.1}
queries:
  - name: exchange
    via:
      - tip_position: [4.05, 0, 0]
        tip_rpy: [0, 0, 0]
        attach: [{obstacle: battery, mass: 60}]
        seat: {touching: [[gripper, battery], [battery, rack]], standoff: [-0.3, 0, 0]}
      - tip_position: [4.05, 4, 0]
        tip_rpy: [1.5708, 0, 0]
        release: [battery]
        seat: {touching: [[gripper, battery], [battery, client]], standoff: [-0.3, 0, 0]}
    goal:
      positions: {base_x: 0, base_y: 4, base_z: 0, shoulder_pitch: -1.1, elbow: 2.2, wrist_pitch: -1.1}
