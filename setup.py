"""The library and its command for pip. The ROS package is built by colcon, from CMakeLists.txt."""

from xml.etree import ElementTree

from setuptools import find_namespace_packages, setup

EXAMPLE_FOLDERS = {"idnp.share.config": "config", "idnp.share.urdf": "urdf"}

setup(
    version=ElementTree.parse("package.xml").findtext("version"),
    packages=[*find_namespace_packages(include=["idnp", "idnp.*"]), *EXAMPLE_FOLDERS],
    package_dir=EXAMPLE_FOLDERS,
    package_data={"": ["py.typed", "*.css", "*.html", "*.js", "*.json", "*.urdf", "*.yaml"]},
)
