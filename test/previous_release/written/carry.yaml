# Pick a crate, carry it 2 m and put it down.
version: 1
robot: {urdf: ../urdf/satellite_arm.urdf, tip: tcp}
duration: {max: 600}
scene:
  obstacles: [{name: crate, box: [0.2, 0.2, 0.2], xyz: [3.1, 0, 0]}]
via:
  - tip_position: [3, 0, 0]
    tip_rpy: [0, 0, 0]
    attach: [{obstacle: crate, mass: 5}]
    seat: &seat {touching: [[crate, forearm]], standoff: [-0.2, 0, 0]}
  - {tip_position: [3, 2, 0], tip_rpy: [0, 0, 0], release: [crate], seat: *seat}
goal: {positions: {base_x: 1}}
