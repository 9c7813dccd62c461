"""Short LAMMPS runs in which one thing happens, or nothing, and the story that is told of each."""

import argparse
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from cloud_comp import analyze_trajectory

N_INTERVALS = 24


@dataclass(frozen=True)
class Run:
    events: list[str]
    elements: str
    potentials: str
    steps: int
    script: str  # commands, parted by semicolons; the potentials are set at PAIR
    may: tuple[str, ...] = ("hop",)


def _box(lattice: str, cells: str, types: int = 1) -> str:
    return f"lattice {lattice}; region box block {cells}; create_box {types} box"


def _heat(start: float, stop: float | None = None, group: str = "all") -> str:
    thermostat = f"fix heat {group} langevin {start} {stop or start} 1.0 1 zero yes"
    return f"velocity {group} create {2 * start} 1 mom yes rot yes; fix move all nve; {thermostat}"


def _drawn_wire(radius: float, kelvin: float) -> str:
    rod = f"region rod cylinder z 0 0 {radius} INF INF; create_atoms 1 region rod"
    return f"{_box('fcc 3.89', '-6 6 -6 6 0 10')}; {rod}; PAIR; {_heat(kelvin)}; fix pull all deform 10 z erate 0.035"


_FILM = (
    f"{_box('fcc 3.92', '0 5 0 5 -1 14', 2)}; region base block INF INF INF INF 0 3.1;"
    "create_atoms 1 region base; PAIR; group base type 1; region above block 0 5 0 5 10 11"
)
RUNS = {
    "Au particle, heated": Run(
        ["melts"],
        "Au",
        "Au_u3.eam",
        7200,
        f"{_box('fcc 4.08', '-7 7 -7 7 -7 7')}; region ball sphere 0 0 0 3.6; create_atoms 1 region ball; PAIR;"
        f"{_heat(400, 1300)}",
    ),
    "Ni and its melt, cooled": Run(
        ["freezes"],
        "Ni",
        "Ni_u3.eam",
        7200,
        f"{_box('fcc 3.6', '0 4 0 4 0 14')}; create_atoms 1 box; PAIR; region hot block INF INF INF INF 3.9 INF;"
        "group hot region hot; velocity hot create 7000 1; fix melt hot nvt temp 3500 2000 0.1; run 900; unfix melt;"
        "velocity all create 1450 1; fix move all npt temp 1450 1450 0.2 z 0 0 2",
    ),
    "Zr, cooled": Run(
        ["transforms"],
        "Zr",
        "Zr_mm.eam.fs",
        3600,
        f"{_box('bcc 3.6', '0 6 0 6 0 6')}; create_atoms 1 box; PAIR; velocity all create 2800 1;"
        "change_box all triclinic; fix move all npt temp 1400 50 0.2 tri 0 0 2",
    ),
    "Pt particles, approaching": Run(
        ["merges"],
        "Pt",
        "Pt_u3.eam",
        2400,
        f"{_box('fcc 3.92', '-12 12 -6 6 -6 6')}; region a sphere -4.5 0 0 2.8; region b sphere 4.5 0 0 2.8;"
        "create_atoms 1 region a; create_atoms 1 region b; PAIR; group b region b;"
        "displace_atoms b rotate 4.5 0 0 1 2 3 40; velocity all create 500 1 mom yes rot yes;"
        "velocity b set -2 0 0 sum yes units box; fix move all nve; fix heat all langevin 500 500 1.0 1;"
        "compute across all temp/partial 0 1 1; fix_modify heat temp across",
    ),
    "Ag rod, pulled": Run(
        ["splits"],
        "Ag",
        "Ag_u3.eam",
        7200,
        f"{_box('fcc 4.09', '-6 6 -6 6 -3 30')}; region rod cylinder z 0 0 2.3 0 9; create_atoms 1 region rod; PAIR;"
        "region a block INF INF INF INF INF 1.1; region b block INF INF INF INF 7.9 INF; group a region a;"
        "group b region b; group free subtract all a b; velocity free create 600 1; fix move free nve;"
        "fix heat free langevin 300 300 1.0 1; fix pull b move linear 0 0 1.3 units box",
    ),
    "Pd wire, drawn cold": Run(["breaks"], "Pd", "Pd_u3.eam", 9600, _drawn_wire(2.1, 300), may=("transforms",)),
    "Pd wire, thick, drawn cold": Run([], "Pd", "Pd_u3.eam", 9600, _drawn_wire(2.8, 100)),
    "Ag, deposited on Pt": Run(
        ["appears"],
        "Pt Ag",
        "Pt_u3.eam Ag_u3.eam",
        9600,
        f"{_FILM}; {_heat(500, group='base')}; fix rain all deposit 330 2 22 1 region above near 3 vz -8 -8 units box",
    ),
    "Ag, etched off Pt": Run(
        ["vanishes"],
        "Pt Ag",
        "Pt_u3.eam Ag_u3.eam",
        2400,
        f"{_FILM}; region film block INF INF INF INF 3.4 6.1; create_atoms 2 region film; {_heat(400)};"
        "variable lift equal 26-step/140; region etched block INF INF INF INF 0 20 move NULL NULL v_lift;"
        "group film type 2; fix etch film evaporate 10 50 etched 1",
    ),
    "Fe with a vacancy": Run(
        ["hop"],
        "Fe",
        "Fe_mm.eam.fs",
        7200,
        f"{_box('bcc 2.89', '0 6 0 6 0 6')}; create_atoms 1 box; PAIR; group one id 1; delete_atoms group one;"
        f"{_heat(1300)}",
    ),
    "W, hot": Run(
        [], "W", "W_zhou.eam.alloy", 1200, f"{_box('bcc 3.21', '0 6 0 6 0 6')}; create_atoms 1 box; PAIR; {_heat(3000)}"
    ),
    "Pd, liquid": Run(
        [],
        "Pd",
        "Pd_u3.eam",
        2400,
        f"{_box('fcc 4.1', '0 5 0 5 0 5')}; create_atoms 1 box; PAIR; {_heat(4000)}; run 600; unfix heat;"
        "fix heat all langevin 1700 1700 1.0 1",
    ),
    "Pt particle, warm": Run(
        [],
        "Pt",
        "Pt_u3.eam",
        2400,
        f"{_box('fcc 3.92', '-7 7 -7 7 -7 7')}; region ball sphere 0 0 0 3.3; create_atoms 1 region ball; PAIR;"
        f"{_heat(800)}",
    ),
}


def simulate(run: Run, path: Path) -> None:
    from lammps import lammps

    folder, names = files("lammps") / "share/lammps/potentials", run.potentials.split()
    if names[0].endswith(".eam"):
        pair = ["pair_style eam", *(f'pair_coeff {n} {n} "{folder / name}"' for n, name in enumerate(names, 1))]
    else:
        pair = [f"pair_style eam/{names[0].rpartition('.')[2]}", f'pair_coeff * * "{folder / names[0]}" {run.elements}']
    script = ["units metal", "timestep 0.005", "neighbor 1.0 bin", "thermo_modify lost ignore"]
    script += run.script.replace("PAIR", ";".join(pair)).split(";")
    script += [f'dump frames all custom {run.steps // N_INTERVALS} "{path}" id element x y z']
    script += [f"dump_modify frames element {run.elements}", f"run {run.steps}"]
    simulation = lammps(cmdargs=["-screen", "none", "-log", "none"])
    simulation.commands_list(script)
    simulation.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the simulated runs are kept")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, run in RUNS.items():
        if not (path := options.folder / f"{name}.dump").exists():
            simulate(run, path)
        for stride in (1, 2):
            story = analyze_trajectory(path, frames=slice(None, None, stride), workers=1)
            kinds = [event.kind for event in story.events if event.kind not in set(run.may) - set(run.events)]
            told = kinds[:1] if set(kinds) == {"hop"} else kinds
            print(f"{'right' if told == run.events else 'WRONG'}  {name}: {story.sentence}", flush=True)


if __name__ == "__main__":
    main()
