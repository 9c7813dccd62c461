"""Waitress, with limits that suit the page."""

import logging
import os
import socket
from typing import Any

from flask import Flask
from waitress import create_server
from waitress.channel import HTTPChannel
from waitress.task import ErrorTask

from .jobs.uploads import MAX_UPLOAD, TOO_LARGE

THREADS = 32  # for requests, of which each job that is watched holds one; analyses run in worker processes
MAX_CONNECTIONS = 500  # a browser holds six; Windows can watch no more than 512
IDLE_SECONDS = 15  # after which a silent connection makes room for another


class _Refusal(ErrorTask):
    def execute(self) -> None:
        if self.request.error.code == 413:
            self.request.error.body = TOO_LARGE
        super().execute()


class _Channel(HTTPChannel):
    error_task_class = _Refusal


def serve(app: Flask, listener: socket.socket) -> None:
    """Until the process is interrupted."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a page load always queues a few requests
    most_files = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else -1
    server: Any = create_server(
        app,
        sockets=[listener],
        threads=THREADS,
        connection_limit=min(MAX_CONNECTIONS, most_files // 2) if most_files > 0 else MAX_CONNECTIONS,
        channel_timeout=IDLE_SECONDS,
        cleanup_interval=1,
        asyncore_use_poll=True,
        max_request_body_size=MAX_UPLOAD + 1,  # the first size that it refuses
    )
    server.channel_class = _Channel
    server.run()
