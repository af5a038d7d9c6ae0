# Any mix of targets for the tip, targets for other links, and joint positions. An empty goal asks only for rest.
geometry_msgs/Point[<=1] tip_position
geometry_msgs/Quaternion[<=1] tip_orientation
string[] joint_names
float64[] joint_positions
# Metres, for the tip and for each of base_x, base_y and base_z. Absent: 0.001.
float64[<=1] tolerance
# Radians, for the tip's attitude, and for each other joint. Absent: 0.01.
float64[<=1] angle_tolerance
LinkTarget[] links
# The name of a body: the links' targets are in its frame and move with it, so the plan need not end at rest.
string frame
# The goal is met throughout so many seconds.
float64 hold
# How fast (m/s, rad/s) the links may move against the frame where the hold ends. Absent: 0.005.
float64[<=1] speed_tolerance
float64[<=1] rate_tolerance
# For a goal on the way, at which the robot then rests: payloads that become obstacles where its hold ends, and then
# obstacles that become payloads.
string[] release
Attachment[] attach
Seat[<=1] seat
# That of its phase, in the result and in messages.
string name
# For the last goal, in place of rest. A joint left out is 0.
string[] velocity_names
float64[] joint_velocities
SafetyEllipse[<=1] safety_ellipse
# Rules that hold only on the way to this goal, until its hold ends.
Pointing[] pointing
Approach[<=1] approach
Drift[<=1] drift
# It must be met in sunlight; and within one of these windows, if there are any.
bool sunlit
Window[] windows
