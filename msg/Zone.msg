# A box with sides along the world's axes, given by two opposite corners.
geometry_msgs/Point min
geometry_msgs/Point max
