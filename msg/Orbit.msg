# The orbit of the world's origin, by its osculating elements in m and rad.
# When it has these elements, on the node's clock. Zero: at the start of the next trajectory.
builtin_interfaces/Time stamp
# Exactly one of the two: the semi-major axis of a true orbit, or the mean motion (rad/s) of the linear circular model.
float64[<=1] semi_major_axis
float64[<=1] mean_motion
float64 eccentricity
float64 inclination
float64 raan
float64 argument_of_perigee
float64 true_anomaly
# Whether a true orbit feels the Earth's oblateness.
bool j2
# The date of the stamp in UTC, in ISO 8601. The Sun needs it.
string epoch
