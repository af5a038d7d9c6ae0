# A guided flight that is given up ends where a coast stays `distance` metres from the body for `horizon` seconds.
string body
float64 distance
float64 horizon
# Seconds without a pose after which it is given up. Absent: 5.
float64[<=1] patience
# One jump in the body's rate that it allows for, in rad/s.
float64 kick
# Seconds that it may take beyond max_duration. Absent: 600.
float64[<=1] duration
