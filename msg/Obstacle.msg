# frame_id: empty, or the node's world_frame.
# stamp: when a moving obstacle is at `pose`. Zero means "now" in a scene update, and elsewhere "at the start of the
# next trajectory".
std_msgs/Header header
string name
Shape shape
geometry_msgs/Pose pose
# In the world frame: the obstacle turns at twist.angular about the pivot, and the pivot drifts at twist.linear.
geometry_msgs/Twist twist
# Absent: the position of `pose`.
geometry_msgs/Point[<=1] pivot
