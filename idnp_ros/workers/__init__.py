"""The processes that plan and verify for the node, and their supervision. Nothing here imports ROS."""
