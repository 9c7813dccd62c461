"""cloud-comp compare: say what changed between two structures, or in each of many folders."""

import argparse
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from cloud_comp.cli.batch import SOME_FAILED
from cloud_comp.cli.options import add_format, add_parameters, add_type_map, add_workers, given_parameters
from cloud_comp.errors import InputError
from cloud_comp.runtime.terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 whatever changed, 1 if a folder of --pairs failed, 2 for bad input."
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="BEFORE AFTER; or one file with several frames; or folders, with --pairs",
    )
    parser.add_argument(
        "--frames", type=int, nargs=2, default=(0, -1), metavar=("I", "J"), help="the frame of each; default: 0 -1"
    )
    add_type_map(parser)
    add_format(parser)
    parser.add_argument("--json", action="store_true", help="print everything as JSON instead of a summary")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="save the JSON, or the CSV table of --pairs")
    parser.add_argument(
        "--pairs", nargs=2, metavar=("BEFORE", "AFTER"), help="compare these files in every folder that holds both"
    )
    add_workers(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bar")
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.comparison.run import compare
    from cloud_comp.io.output import check_writable, write_file

    if arguments.output:
        check_writable(arguments.output)
    reading = {"frames": tuple(arguments.frames), "type_map": arguments.type_map, "format": arguments.format}
    if arguments.pairs:
        return _run_pairs(arguments, reading)
    if len(arguments.paths) > 2 or any(Path(path).is_dir() for path in arguments.paths):
        raise InputError("Give two files, or one with several frames. For folders, add --pairs POSCAR CONTCAR.")
    _refuse_overwriting(arguments.output, [Path(path) for path in arguments.paths])
    before, after = [*arguments.paths, None][:2]
    found = compare(before, after, **reading, **given_parameters(arguments))
    try:
        if arguments.output:
            write_file(arguments.output, found.to_json())
    finally:
        print(found.to_json() if arguments.json else found)
    return 0


def _run_pairs(arguments: argparse.Namespace, reading: dict[str, Any]) -> int:
    from cloud_comp.batch.cluster import cluster_pool
    from cloud_comp.batch.pairs import Campaign, find_pairs
    from cloud_comp.batch.task import Settings
    from cloud_comp.io.output import write_file
    from cloud_comp.report.words import counted, shortened
    from cloud_comp.runtime.workers import local_pool

    if arguments.json:
        raise InputError("--pairs gives a CSV table, and takes no --json.")
    options = given_parameters(arguments)
    Settings(options, type_map=arguments.type_map, format=arguments.format)  # which refuses a wrong one at once
    folders, incomplete = find_pairs(arguments.pairs, [Path(path).expanduser() for path in arguments.paths])
    _refuse_overwriting(arguments.output, [folder / name for folder in folders for name in arguments.pairs])
    if incomplete:
        places = shortened(list(map(str, incomplete)))
        remark = f"Passed over {counted(len(incomplete), 'folder')} with only one of the two files: {places}."
        print(printable(remark), file=sys.stderr)
    pool = cluster_pool(arguments.scheduler) if arguments.scheduler else local_pool(arguments.workers)
    campaign = Campaign(arguments.pairs, folders)
    try:
        campaign.run(pool, reading, options, show_progress=not arguments.quiet)
    finally:
        counts = Counter(row.status for row in campaign.rows)
        if counts["pending"] < len(folders):  # or else an earlier table would be lost for nothing
            if arguments.output:
                write_file(arguments.output, campaign.to_csv())
            else:
                print(campaign.to_csv(), end="")
    if arguments.output:
        same = sum(row.changes == "none" for row in campaign.rows)
        tally = {"changed": counts["ok"] - same, "unchanged": same, "failed": counts["failed"]}
        text = ", ".join(f"{count:,} {word}" for word, count in tally.items() if count)
        print(printable(f"{text}. The table is {arguments.output}."))
    return SOME_FAILED if counts["failed"] else 0


def _refuse_overwriting(output: Path | None, inputs: list[Path]) -> None:
    if output and output.expanduser().resolve() in {path.expanduser().resolve() for path in inputs}:
        raise InputError(f"--output would overwrite {str(output)!r}, which is one of the structures.")
