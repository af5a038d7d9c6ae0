"""Closed-loop guidance: the estimator, replanning and the abort. It knows no ROS, no simulator and no clock."""
