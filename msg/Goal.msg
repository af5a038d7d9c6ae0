# Any mix of a tip position, a tip attitude and joint positions, reached at rest. An empty goal asks only for rest.
geometry_msgs/Point[<=1] tip_position
geometry_msgs/Quaternion[<=1] tip_orientation
string[] joint_names
float64[] joint_positions
# Metres, for the tip and for each of base_x, base_y and base_z. Absent: 0.001.
float64[<=1] tolerance
# Radians, for the tip's attitude, and for each other joint. Absent: 0.01.
float64[<=1] angle_tolerance
