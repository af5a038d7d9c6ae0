# If all thrust stops at any instant, the centre of mass stays `distance` metres from the body's for `horizon` seconds.
string body
float64 distance
float64 horizon
# The coast may begin so far off (m, m/s), and feel so much unmodelled acceleration (m/s²).
float64 position_error
float64 velocity_error
float64 acceleration_error
