# A closed relative orbit about a body, by its amplitudes in metres and its phase in radians.
string body
float64 radial
float64 cross_track
float64 phase
