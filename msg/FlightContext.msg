# What holds for one published trajectory, beside the scene.
# The stamp of that trajectory.
builtin_interfaces/Time trajectory_stamp
Goal goal
Obstacle[] obstacles
Payload[] payloads
bool thrusters_off
Body[] bodies
string[] failed_thrusters
# The pairs that may touch at present, and the stops that the scene has still to pass.
Pair[] touching
Stop[] stops
Orbit[<=1] orbit
