# How far the true body may be from the stated one at its stamp: radii of balls, in m, m/s, rad and rad/s.
float64 position
float64 velocity
float64 attitude
float64 rate
# A share s: the true tensor lies between (1 - s) and (1 + s) times the stated one.
float64 inertia
float64 centre_of_mass
