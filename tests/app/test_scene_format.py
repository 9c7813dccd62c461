"""`visualize` gives a scene of Crystal Toolkit's own, and nothing else waits for that package."""

import json
import subprocess
import sys

from ase.build import bulk

from cloud_comp import analyze_to_dict

# In a process of its own, as importing crystal_toolkit patches pymatgen.
SCRIPT = """
import json, sys
import cloud_comp.app.server
from cloud_comp import visualize
from cloud_comp.app.analyse.analysis import result_of

report = json.load(sys.stdin)
colours = result_of("", report).atoms()["colourings"]["element"]["schemes"]
assert "crystal_toolkit" not in sys.modules
scene = visualize(report, "scene")

from crystal_toolkit.core.legend import Legend
from crystal_toolkit.core.scene import Scene
from pymatgen.core import Molecule

assert isinstance(scene, Scene)
pair = Molecule(["Zn", "S"], [(0, 0, 0), (0, 0, 2)])
for scheme in ("VESTA", "Jmol"):
    assert colours[scheme.lower()] == [Legend(pair, scheme).get_color(element).upper() for element in pair.species]
print(json.dumps(scene.to_json()))
"""


def test_the_scene_has_crystal_toolkits_colours_and_polyhedra():
    report = analyze_to_dict(bulk("ZnS", "zincblende", 5.41, cubic=True).repeat(2))
    done = subprocess.run([sys.executable, "-c", SCRIPT], input=json.dumps(report), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    parts = {part["name"]: part["contents"] for part in json.loads(done.stdout.splitlines()[-1])["contents"]}
    assert set(parts) == {"atoms", "bonds", "polyhedra", "unit_cell"}
    atoms = {spheres["tooltip"]: (len(spheres["positions"]), spheres["color"]) for spheres in parts["atoms"]}
    assert atoms["S"] == (32, "#FFFA00")
    assert [(len(each["positions"]), each["color"]) for each in parts["polyhedra"]] == [(4, atoms["Zn"][1])] * 32
