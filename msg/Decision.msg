# What guidance decided, so many seconds into its flight, and why.
float64 time
string action
string reason
