"""Our pictures are in the format that Crystal Toolkit's own scene classes write."""

import json
import subprocess
import sys

from cloud_comp.app.scene.picture import structure_picture
from cloud_comp.io import read_structure
from tests.structures import cubic

# In a process of its own, as importing crystal_toolkit patches pymatgen.
REWRITE = """
import json, sys
from crystal_toolkit.core import scene
classes = {"spheres": scene.Spheres, "cylinders": scene.Cylinders, "lines": scene.Lines}
parts = [classes[part.pop("type")](**part) for part in json.load(sys.stdin)]
print(json.dumps([scene.Scene("one", [part]).to_json()["contents"][0] for part in parts]))
"""


def test_crystal_toolkit_writes_the_same_primitives():
    contents = structure_picture(read_structure(cubic("GaAs", "zincblende", 5.65, 2)))["contents"]
    ours = [{key: value for key, value in part.items() if key != "atoms"} for part in contents]
    done = subprocess.run(
        [sys.executable, "-c", REWRITE], input=json.dumps(ours), capture_output=True, text=True, check=True
    )
    theirs = json.loads(done.stdout.splitlines()[-1])
    assert {part["type"] for part in ours} == {"spheres", "cylinders", "lines"}
    assert [{key: other[key] for key in part} for part, other in zip(ours, theirs, strict=True)] == ours
