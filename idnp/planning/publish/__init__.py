"""From a spline, or any desired motion, to points and thrusts that agree with each other."""
