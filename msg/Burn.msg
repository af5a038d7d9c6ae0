# A stretch of thrust between two coasts, on the trajectory's times. `centroid` is the mean time of its force.
builtin_interfaces/Duration begin
builtin_interfaces/Duration end
builtin_interfaces/Duration centroid
# The date of `begin` in UTC, in ISO 8601. Empty unless the orbit has an epoch.
string epoch
# m/s along the world's axes, which in orbit are radial, along-track and normal.
geometry_msgs/Vector3 delta_v
# N s of all thrusters together, and kg if they have a specific impulse.
float64 impulse
float64[<=1] propellant
# The base's at the centroid, in the world.
geometry_msgs/Quaternion attitude
string[] thrusters
