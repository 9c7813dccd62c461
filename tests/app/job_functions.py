"""Jobs for the pool's tests. A spawned worker imports this module, so it stays light."""

import os
import time
from itertools import count

from cloud_comp import InputError


def process_id(task, request):
    return {"pid": os.getpid()}


def hang(task, request):
    task.report(pid=os.getpid())
    time.sleep(600)


def count_for_ever(task, request):
    first = task.earlier.get("count", 0)
    for number in count(first + 1):
        task.report(pid=os.getpid(), first=first, count=number)
        time.sleep(0.02)


def crash(task, request):
    os._exit(9)


def refuse(task, request):
    raise InputError("The cell is flat.")


def stumble(task, request):
    raise KeyError("/home/someone/secret")


def keep(task, request):
    return {"token": task.store.put(request["value"])}
