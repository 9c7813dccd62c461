"""A written file appears whole or not at all."""

import os
import resource
import signal

import pytest

from cloud_comp import InputError
from cloud_comp.io.output import check_writable, whole_file, write_file


@pytest.fixture
def old(tmp_path):
    (tmp_path / "report.json").write_text("old")
    return tmp_path / "report.json"


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_a_write_that_fails_halfway_keeps_the_old_file(old):
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(InputError, match=r"report\.json' cannot be written: file too large"):
            write_file(old, "new" * 1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert contents(old.parent) == {"report.json": "old"}


def test_ctrl_c_keeps_the_old_file(old):
    with pytest.raises(KeyboardInterrupt), whole_file(old) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert contents(old.parent) == {"report.json": "old"}


def test_links_and_permissions_are_kept(old):
    old.chmod(0o640)
    (link := old.with_name("link")).symlink_to(old)
    write_file(link, "Å")
    assert link.is_symlink() and old.stat().st_mode & 0o777 == 0o640
    assert contents(old.parent) == {"report.json": "Å", "link": "Å"}


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, "new")
        assert reader.read() == b"new" and pipe.is_fifo()


@pytest.mark.parametrize(("name", "cause"), [(".", "it is a folder"), ("no/such.json", "its folder does not exist")])
def test_a_place_that_cannot_be_written_is_named_in_advance(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
