# What guidance knows of a body. `body` has no shapes.
Body body
# Standard deviations, in m, rad, m/s and rad/s.
float64 position_sigma
float64 attitude_sigma
float64 velocity_sigma
float64 rate_sigma
