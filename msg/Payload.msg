# A uniform solid that a link carries. Its mass (kg) and its shape both count.
string name
string link
Shape shape
# In the link's frame.
geometry_msgs/Pose pose
float64 mass
