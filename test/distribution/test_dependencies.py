"""All that the code imports is declared, and the locks agree with what is declared."""

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).resolve().parents[2]
DISTRIBUTIONS = {"erfa": "pyerfa", "fcl": "python-fcl", "mapbox_earcut": "mapbox-earcut", "yaml": "pyyaml"}
# The extras of pyproject.toml, and what comes with a declared library.
ALSO_THERE = {
    "astropy",
    "brahe",
    "dask",
    "distributed",
    "llvmlite",
    "matplotlib",
    "mujoco",
    "oem",
    "pydantic_core",
    "rosbags",
}


def requirements(name):
    lines = (line.partition("#")[0].strip() for line in (CHECKOUT / "requirements" / name).read_text().splitlines())
    return [Requirement(line) for line in lines if line]


def undeclared_imports(*folders):
    """Top-level modules that are neither Python's nor those of the library's requirements."""
    modules = set()
    for path in (path for folder in folders for path in (CHECKOUT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    declared = {canonicalize_name(requirement.name) for requirement in requirements("library.txt")} | ALSO_THERE
    tops = {module.partition(".")[0] for module in modules} - set(sys.stdlib_module_names)
    return {top for top in tops if DISTRIBUTIONS.get(top, top) not in declared}


def test_the_library_imports_only_its_requirements_and_so_no_ros():
    assert undeclared_imports("idnp") == {"idnp"}


def test_package_xml_names_every_ros_package_that_is_imported():
    manifest = ElementTree.parse(CHECKOUT / "package.xml").getroot()
    declared = {entry.text for entry in manifest if entry.tag in ("depend", "exec_depend")}
    declared = {name.removesuffix("_py") for name in declared} | declared  # tf2_ros_py holds the module tf2_ros
    assert undeclared_imports("idnp_ros", "launch") - declared == {"idnp", "idnp_ros"}


@pytest.mark.parametrize(
    ("lock", "sources"),
    [
        ("numpy1", ["library", "tools", "numpy1"]),
        ("numpy2", ["library", "tools", "numpy2"]),
        ("jazzy", ["jazzy"]),
        ("kilted", ["kilted"]),
    ],
)
def test_the_locks_meet_the_requirements(lock, sources):
    pins = requirements(f"locks/{lock}.txt")
    for wanted in (wanted for source in sources for wanted in requirements(f"{source}.txt")):
        versions = [next(iter(pin.specifier)).version for pin in pins if pin.name == canonicalize_name(wanted.name)]
        assert versions, f"{wanted} is not locked: run scripts/lock"
        assert all(version in wanted.specifier for version in versions), f"{wanted} is locked at {versions}"
