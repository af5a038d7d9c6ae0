# A stretch of thrust between two coasts, on the trajectory's times.
builtin_interfaces/Duration begin
builtin_interfaces/Duration duration
# Its date in UTC, in ISO 8601. Empty unless the orbit has an epoch.
string epoch
# m/s along the world's axes, which in orbit are radial, along-track and normal.
geometry_msgs/Vector3 delta_v
# N s of all thrusters together.
float64 impulse
# The base's, in the world.
geometry_msgs/Quaternion attitude
string[] thrusters
