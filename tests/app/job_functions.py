"""Jobs for the pool's tests. A spawned worker imports this module, so it stays light."""

import os
import time

from cloud_comp import InputError
from cloud_comp.app.jobs.pool import worker_store


def process_id():
    return {"pid": os.getpid()}


def run_for_ever(set_progress):
    set_progress(os.getpid())
    time.sleep(600)


def hold(file):
    file.touch()
    while file.exists():
        time.sleep(0.1)


def crash():
    os._exit(9)


def refuse():
    raise InputError("The cell is flat.")


def stumble():
    raise KeyError("/home/someone/secret")


def keep(value):
    return {"token": worker_store().put(value)}
