"""ROS 2 nodes around the planner. The generated interfaces live in the installed copy of this package."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)
