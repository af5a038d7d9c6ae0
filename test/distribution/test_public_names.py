"""The nodes are a user of the library like any other."""

import ast
import importlib
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
PACKAGES = ("idnp", "idnp.simulation", "idnp.toolkit", "idnp.workers")  # each lists its public names


def nodes():
    return [node for path in (CHECKOUT / "idnp_ros").rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]


def test_the_nodes_import_only_public_names():
    imported = {alias.name for node in nodes() if isinstance(node, ast.Import) for alias in node.names}
    for node in nodes():
        if isinstance(node, ast.ImportFrom):
            imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    ours = {name for name in imported if name.partition(".")[0] == "idnp"}
    public = {f"{package}.{name}" for package in PACKAGES for name in importlib.import_module(package).__all__}
    assert "idnp.Robot" in ours
    assert ours - public == set()


def test_the_nodes_touch_no_private_member_but_their_own():
    members = [node for node in nodes() if isinstance(node, ast.Attribute)]
    private = [node for node in members if node.attr.startswith("_") and not node.attr.endswith(("__", "_replace"))]
    assert private
    assert [ast.unparse(node) for node in private if ast.unparse(node.value) != "self"] == []
