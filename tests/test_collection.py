import os
import subprocess
import sys


def test_every_collection_gives_the_same_tests_in_the_same_order(pytestconfig):
    """Parallel workers refuse to run otherwise. An id may hold no time, address, random value or order of a set."""

    def collected(hash_seed):
        command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "-p", "no:cacheprovider"]
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        listing = subprocess.check_output(command, cwd=pytestconfig.rootpath, env=environment, text=True)
        return [line for line in listing.splitlines() if "::" in line]

    first = collected("1")
    assert len(first) > 100
    assert collected("2") == first
