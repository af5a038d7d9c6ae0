# What the planner knows of the world.
std_msgs/Header header
# Rises by one with each update.
uint64 version
Obstacle[] obstacles
# The whole robot stays inside the union of these, if there are any.
Zone[] keep_in
Payload[] payloads
# The least clearance in metres.
float64 margin
# What the goal of the last published trajectory added.
FlightContext[<=1] flight
Body[] bodies
# The least clearance between the robot's own parts. Absent: the margin.
float64[<=1] self_margin
Orbit[<=1] orbit
