"""cloud-comp serve: the web page, on a production WSGI server."""

import argparse
import math
import signal
import sys
from importlib import import_module

from cloud_comp.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8050, help="port, or 0 for any free one (default: %(default)s)")
    parser.add_argument("--jobs", type=int, default=2, help="analyses that may run at once (default: %(default)s)")
    parser.add_argument(
        "--timeout",
        type=float,
        default=900,
        metavar="SECONDS",
        help="time limit of one analysis (default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    import socket

    if arguments.jobs < 1 or not 0 < arguments.timeout < math.inf:
        raise InputError("--jobs and --timeout must be positive.")
    ipv6 = ":" in arguments.host
    try:  # first, so that a port in use is reported at once
        family = socket.AF_INET6 if ipv6 else socket.AF_INET
        listener = socket.create_server((arguments.host, arguments.port), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {arguments.host} port {arguments.port}: {error}.") from None

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # leave through the block that removes the cache
    print("Starting cloud-comp…", flush=True)
    with listener, import_module("cloud_comp.app.server").running_app(arguments.jobs, arguments.timeout) as app:
        host = f"[{arguments.host}]" if ipv6 else arguments.host
        print(f"Open http://{host}:{listener.getsockname()[1]}/ (Ctrl+C stops the server)", flush=True)
        import_module("cloud_comp.app.listener").serve(app.server, listener)
    return 0
