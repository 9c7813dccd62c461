"""Work for the pools' tests, in a module that worker processes can import."""

import os
import time


def double_or_die(number):
    if number < 0:
        os._exit(1)
    return 2 * number


def double_or_hang(number):
    time.sleep(600 if number < 0 else 0)
    return 2 * number


def double_or_raise(number):
    if number < 0:
        raise OSError("the disk has failed")
    return 2 * number


def slow_set_up():
    time.sleep(1.5)


def wait_for_file(path):
    path.with_suffix(".started").touch()
    while not path.exists():
        time.sleep(0.02)
    return path.name
