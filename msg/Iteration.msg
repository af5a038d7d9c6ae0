# One turn of the planner's loop. Each array holds points of the search space, `dimension` numbers a point.
uint8 dimension
# The path of the dynamic program, that of the trajectory, and the points that were refined.
float64[] waypoints
float64[] path
float64[] offending
string outcome
