"""cloud-comp select: write the frames of a batch that an expression picks."""

import argparse
import sys
from pathlib import Path

from cloud_comp.runtime.terminal import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the output of `cloud-comp batch`")
    parser.add_argument(
        "--where",
        required=True,
        metavar="EXPRESSION",
        help='on the columns of summary.csv, as in "kind == slab and problems == none"',
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="extended XYZ; may end in .gz, .bz2 or .xz"
    )


def run(arguments: argparse.Namespace) -> int:
    from cloud_comp.batch.subset import write_subset
    from cloud_comp.io.output import is_pipe_or_device
    from cloud_comp.report.words import counted

    subset = write_subset(arguments.folder, arguments.where, arguments.output)
    for remark in subset.remarks:
        print(printable(remark), file=sys.stderr)
    done = f"Wrote {subset.n_written:,} of {counted(subset.n_rows, 'frame')} to {arguments.output}."
    print(printable(done), file=sys.stderr if is_pipe_or_device(arguments.output) else sys.stdout)
    return 0
