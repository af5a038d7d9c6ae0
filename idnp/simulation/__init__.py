"""Flying a trajectory in MuJoCo, whose physics shares nothing with the planner's dynamics."""
