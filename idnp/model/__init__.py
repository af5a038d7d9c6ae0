"""The robot: its description, kinematics and dynamics."""
