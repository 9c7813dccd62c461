"""What holds for every format: encodings, compression, frames, limits and plain refusals."""

import bz2
import gzip
import lzma
import pickle
import re
import subprocess
import sys
from importlib import import_module

import pytest

from cloud_comp import InputError
from cloud_comp.io import Trajectory, limits, read_structure
from tests.io.samples import CIF, DUMP, POSCAR, SAMPLES, XYZ, assert_is_sample, edited, read

zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
every_format = pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)

SAVED_AS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.replace("a remark", "5 Å, Müller\x85").encode("latin-1"),
    "utf-8": lambda text: text.replace("a remark", "α-石英\u2028").encode(),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").replace("-0.5", "\u22120.5"),
    "blank lines after": lambda text: text + "\n \n\t\n",
    "blank lines before": lambda text: "\n\n" + text,
    "no last line break": str.rstrip,
    "indented": lambda text: re.sub(r"(?m)^(.+)$", r"  \1  ", text),
    "fortran": lambda text: re.sub(r"(\d\.\d+)", r"\1D+00", text),
    "upper case": str.upper,
    "lower case": str.lower,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "zstd": lambda text: zstd.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}


@every_format
@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_every_way_of_saving_gives_the_clean_files_structure(text, save):
    structure = read(save(text))
    assert_is_sample(structure)
    assert structure.warnings == read(text).warnings


@every_format
@pytest.mark.parametrize("name", ["CONTCAR_relaxed", "x.xyz", "x.cif", "POSCAR.txt", "x.dump.gz"])
def test_the_content_decides_the_format(text, name, tmp_path):
    (tmp_path / name).write_text(text)
    assert_is_sample(read_structure(tmp_path / name))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (gzip.compress(b"", mtime=0), "empty"),
        (bytes(range(256)) * 4, "binary"),
        (XYZ.encode() * 99 + b"\0", "Line 595 holds binary"),
        (gzip.compress(XYZ.encode(), mtime=0)[:-12], "gzip file is truncated"),
        (bz2.compress(XYZ.encode())[:-12], "bzip2 file is truncated"),
        (lzma.compress(XYZ.encode())[:-30], "xz file is truncated"),
        (zstd.compress(XYZ.encode())[:-9], "zstd file is truncated"),
        (b"PK\x03\x04rest", "archive"),
        (b"Dear colleague,\nhere is the structure.\n", "none of the formats"),
        (b"@<TRIPOS>MOLECULE\nwater\n", "MOL2"),
        (b"2 tinker\n1 O 0.0 0.0 0.0 1 2\n2 H 0.9 0.0 0.0 2 1\n", "Tinker"),
        (b"%block ChemicalSpeciesLabel\n1 14 Si\n", "SIESTA"),
        (b"begin\nlattice 1 0 0\natom 0.0 0.0 0.0 Si 0 0 0 0 0\nend\n", "RuNNer"),
        (b"units metal\npair_style eam\n", "LAMMPS script"),
        (b"T\0\0\0CORD\0\0", "DCD"),
        (pickle.dumps([1]), "pickle"),
        (b'{"name": "package"}', "JSON file holds no structure"),
        (b"version https://git-lfs.github.com/spec/v1\n", "LFS"),
        (b"\n<!DOCTYPE html>\n", "web page"),
    ],
)
def test_what_is_no_structure_is_named(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("name", ["xyz", "poscar", "data", "dump"])
def test_faults_in_the_atoms_name_their_line(name):
    *head, last = SAMPLES[name].splitlines(keepends=True)
    head, line, value = "".join(head), len(head) + 1, last.split()[-1]
    for broken, cause in [
        (head, f"ends at line {line - 1}, after 3 of 4 atoms"),
        (head + last + last, "atom count is wrong"),
        (head + last.rpartition(" ")[0], f"Line {line} has . columns"),
        (head + last.replace(value, "NaN"), f"Line {line} has NaN"),
        (head + last.replace(value, "*****"), rf"Line {line} has '\*+' where a number"),
        (head + last.replace(value, "4,2"), f"Line {line} has '4,2'"),
        (head + last.replace(value, "1e30"), "Atom 4 lies more than"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(broken)


def test_a_file_cut_inside_its_last_number_is_refused():
    text = "6\n\n" + "".join(f"Cu {2.5 * i:.6f} 0.000000 12.345678\n" for i in range(6))
    assert len(read(text.rstrip()).numbers) == 6
    with pytest.raises(InputError, match="truncated"):
        read(text[:-9])


@every_format
def test_a_flat_cell_is_refused(text):
    flat = text.replace("7.0", "0.0").replace("_c 7.17635005", "_c 0")
    with pytest.raises(InputError, match="flat"):
        read(flat)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (XYZ, edited(XYZ, "O ", "N ")),
        (DUMP, edited(DUMP, " O ", " N ")),
        (CIF, edited(CIF, " O ", " N ")),
        (POSCAR, edited(POSCAR, "Si O", "Si N")),
    ],
    ids=["xyz", "dump", "cif", "xdatcar"],
)
def test_frames(first, second):
    text = first + second + first
    assert len(Trajectory(text.encode(), "file")) == 3
    assert_is_sample(read(text))
    assert "3 frames" in read(text).warnings[0]
    assert read(text, frame=0).warnings == read(first).warnings
    assert read(text, frame=1).numbers.tolist() == read(text, frame=-2).numbers.tolist() == [14, 14, 7, 7]
    with pytest.raises(InputError, match="frames 0 to 2"):
        read(text, frame=3)
    with pytest.raises(InputError, match="whole number"):
        read(text, frame="1")


@pytest.mark.parametrize("text", [XYZ, DUMP], ids=["xyz", "dump"])
def test_a_trajectory_that_is_still_being_written_gives_its_whole_frames(text):
    assert_is_sample(read(text + text[:-20]))
    with pytest.raises(InputError, match="truncated"):
        read(text + text[:-20], frame=1)


def test_limits(monkeypatch, tmp_path):
    assert limits.MAX_ATOMS >= 2_000_000
    with pytest.raises(InputError, match="999,999,999,999 atoms, and the limit"):
        read(edited(POSCAR, "2 2", "999999999997 2"))
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    (tmp_path / "big.xyz").write_text(XYZ * 10)
    (tmp_path / "big.xyz.gz").write_bytes(gzip.compress(XYZ.encode() * 10))
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="the most that can be read"):
            read_structure(path)


def test_paths_that_are_no_files(tmp_path):
    for source, cause in [(tmp_path / "none", "no file"), (tmp_path, "folder"), (XYZ, "not its text"), (3, "not int")]:
        with pytest.raises(InputError, match=cause):
            read_structure(source)


def test_reading_files_imports_no_heavy_library(tmp_path):
    for name, text in SAMPLES.items():
        (tmp_path / name).write_text(text)
    program = (
        "import os, sys; from cloud_comp.io import read_structure; [read_structure(name) for name in os.listdir()];"
        "print({'ase', 'pymatgen', 'torch', 'pandas', 'sqlite3', 'backports.zstd'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True) == "set()\n"
