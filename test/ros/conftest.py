"""Without ROS, or before the package is built, the test modules that need it skip and say so."""

import importlib

import pytest


def _why_no_ros():
    for module, reason in (
        ("rclpy", "rclpy is not installed: source ROS 2, or run scripts/test"),
        ("idnp_ros.action", "the interfaces are not built: run colcon build and source its setup file"),
    ):
        try:
            importlib.import_module(module)
        except ImportError:
            return reason
    return ""


class _ModuleThatMayNeedRos(pytest.Module):
    def collect(self):
        try:
            return super().collect()
        except self.CollectError as error:
            if isinstance(error.__cause__, ImportError) and (reason := _why_no_ros()):
                pytest.skip(reason, allow_module_level=True)
            raise


def pytest_pycollect_makemodule(module_path, parent):
    return _ModuleThatMayNeedRos.from_parent(parent, path=module_path)


@pytest.fixture(scope="session")
def shared_planner(tmp_path_factory):
    from ros.harness import Planner

    from idnp.files.example import example_problem

    with Planner(tmp_path_factory.mktemp("planner"), problem=example_problem()) as planner:
        yield planner


@pytest.fixture
def planner(shared_planner):
    """A warm planner node on the paper's problem, in its own process, with its first scene and parameters."""
    shared_planner.wait_until_ready()
    yield shared_planner
    shared_planner.reset()
