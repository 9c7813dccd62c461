"""Lists the packages. Everything else about the build is in pyproject.toml."""

from setuptools import find_packages, setup

# The top-level folders app/ and assets/ install inside cloud_comp, so that they claim no global name.
FOLDERS = {"cloud_comp": "cloud_comp", "cloud_comp.app": "app", "cloud_comp.assets": "assets"}

setup(
    package_dir=FOLDERS,
    packages=[*FOLDERS, *(f"{name}.{each}" for name, folder in FOLDERS.items() for each in find_packages(folder))],
)
