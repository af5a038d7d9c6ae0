# A rigid body that coasts and tumbles.
# frame_id and stamp: as for an Obstacle.
std_msgs/Header header
string name
# That of its frame.
geometry_msgs/Pose pose
# Against the world, along the axes of the header's frame.
geometry_msgs/Twist twist
# xx, yy, zz, then optionally xy, xz, yz as in URDF. Empty: a ball's.
float64[<=6] inertia
# They stand still in the body's frame, and have no header.
Obstacle[] shapes
# kg. A body needs it to be grasped.
float64[<=1] mass
# In the body's frame. The linear twist and the inertia are those of this point.
geometry_msgs/Point centre_of_mass
Uncertainty[<=1] uncertainty
