# A point from which a flight goes on with other payloads or with other pairs that may touch.
builtin_interfaces/Time stamp
# Those of the trajectory's joints.
float64[] positions
string[] release
Attachment[] attach
# From then on.
Pair[] touching
# Likewise. Empty: at rest.
float64[] velocities
