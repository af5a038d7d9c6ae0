# The keys of version 1 for true orbits, missions and guidance. Later releases must read this file as it is.
robot:
  urdf: arm.urdf
  tip: finger
  locked: {grip: 0.25}
  thrusters: [{name: aft, xyz: [-0.5, 0, 0], direction: [1, 0, 0], max: 5, min_on_time: 0.02}]
orbit:
  semi_major_axis: 7150000
  eccentricity: 0.001
  inclination: 1.72
  argument_of_perigee: 1
  true_anomaly: 2
  j2: true
  epoch: 2031-03-14T09:30:00Z
abort: {body: client, distance: 15, horizon: 5550, patience: 4, kick: 0.005, duration: 500}
duration: {max: 9000}
scene:
  obstacles: [{name: scan, points: scan.xyz, columns: [1, 2, 3], radius: 0.05, xyz: [0, 900, 0], padding: 0.1}]
  bodies:
    - name: client
      xyz: [0, 300, 0]
      mass: 1500
      centre_of_mass: [0.1, 0, 0]
      uncertainty: {position: 0.3, velocity: 0.002, attitude: 0.1, rate: 0.005, inertia: 0.1, centre_of_mass: 0.05}
drift: {body: client, distance: 20, horizon: 6000, position_error: 0.5, velocity_error: 0.0016, acceleration_error: 1.0e-7}
pointing: [{axis: [0, 0, 1], angle: 0.5, sky: sun, avoid: true}]
goal: {safety_ellipse: {body: client, radial: 50, cross_track: 40, phase: 3}, sunlit: true, windows: [[100, 8000]]}
queries:
  - name: elements
  - name: element_set
    orbit:
      epoch: 2000-06-28T00:00:00Z
      tle:  # or oem. Vanguard 1, from Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3" (2006)
        - 1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753
        - 2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667
