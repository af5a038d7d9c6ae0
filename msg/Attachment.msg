# An obstacle that a link takes hold of, just where it is.
string obstacle
# Empty: the tip.
string link
float64 mass
# As for a Payload.
float64[<=6] inertia
# In place of an obstacle: a body that is grasped in motion. It brings its own mass and inertia.
string body
