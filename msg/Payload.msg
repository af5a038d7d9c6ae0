# A solid that a link carries. Its mass (kg) and its shape both count.
string name
string link
Shape shape
# In the link's frame.
geometry_msgs/Pose pose
float64 mass
# About its origin: xx, yy, zz, then optionally xy, xz, yz as in URDF. Empty: that of a uniform solid.
float64[<=6] inertia
# In the payload's frame, if it has an inertia. That is then about this point.
geometry_msgs/Point centre_of_mass
# The grasped body that it is part of. That is one payload with the body's name and mass and no shape, and a massless
# one for each of its shapes.
string body
