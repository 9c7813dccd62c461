"""cloud-comp batch: a table with one row for each structure, its census, and the reports."""

import argparse
import math
import sys
from collections import Counter
from pathlib import Path

from cloud_comp.cli.options import (
    add_corrections,
    add_expectation,
    add_format,
    add_frames,
    add_parameters,
    add_type_map,
    add_workers,
    given_corrections,
    given_expectation,
    given_parameters,
)
from cloud_comp.errors import InputError
from cloud_comp.runtime.terminal import printable

SOME_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 if all went well, 1 if a structure failed or did not match, 2 for bad arguments."
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="files, trajectories and folders")
    parser.add_argument("-o", "--output", type=Path, default=Path("reports"), metavar="DIR", help="default: reports")
    parser.add_argument("--no-reports", action="store_true", help="write only the tables, and no JSON for each frame")
    add_frames(parser)
    add_type_map(parser)
    add_format(parser)
    add_corrections(parser)
    add_workers(parser)
    parser.add_argument(
        "--timeout", type=float, default=math.inf, metavar="SECONDS", help="time limit of one structure; default: none"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bar")
    add_expectation(parser)
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.batch.cluster import cluster_pool
    from cloud_comp.batch.run import run_batch
    from cloud_comp.batch.tables import SUMMARY_NAME
    from cloud_comp.batch.task import Settings, warm_up
    from cloud_comp.collection.census import census_line
    from cloud_comp.expect.expectation import parse_expectation
    from cloud_comp.runtime.workers import local_pool

    if not arguments.timeout > 0:
        raise InputError("--timeout must be positive.")
    stated = given_expectation(arguments)
    if stated and not stated.keys() & {"expect", "physical"}:
        raise InputError(f"--{next(iter(stated))} needs --expect or --physical.")
    expectation = parse_expectation(**stated, own_types=dict(arguments.prototype)) if stated else None
    options = given_parameters(arguments) | given_corrections(arguments)
    settings = Settings(
        options,
        arguments.type_map,
        arguments.frames,
        expectation,
        arguments.format,
        keep_reports=not arguments.no_reports,
    )
    # Loading and compiling must not count against a structure's time.
    set_up = warm_up if arguments.timeout < math.inf else None
    if arguments.scheduler:
        pool = cluster_pool(arguments.scheduler, arguments.timeout, set_up)
    else:
        pool = local_pool(arguments.workers, arguments.timeout, set_up)
    try:
        rows = run_batch(arguments.paths, arguments.output, settings, pool, show_progress=not arguments.quiet)
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        raise
    counts = Counter(row.status for row in rows)
    tally = ", ".join(f"{counts[status]:,} {status}" for status in ("ok", "mismatch", "failed") if counts[status])
    reused = f" ({done:,} already done)" if (done := sum(row.reused for row in rows)) else ""
    print(printable(f"{tally}{reused}. The table is {arguments.output / SUMMARY_NAME}."))
    print(printable(census_line(rows)))
    return 0 if counts["ok"] == len(rows) else SOME_FAILED
