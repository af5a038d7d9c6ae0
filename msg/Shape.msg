# Exactly one of the two.
# A BOX, a SPHERE, or a CYLINDER along z.
shape_msgs/SolidPrimitive[<=1] primitive
# As an obstacle a mesh keeps its openings; as a payload it stands for its convex hull.
shape_msgs/Mesh[<=1] mesh
