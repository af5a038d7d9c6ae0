"""From waypoints to a motion: lift, optimiser and splines."""
