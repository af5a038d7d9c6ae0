# The plan minimises `effort` times its cost plus `time` times its duration in seconds.
float64 effort
float64 time
