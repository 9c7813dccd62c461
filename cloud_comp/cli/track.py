"""cloud-comp track: say what happens in a trajectory."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cloud_comp.cli.options import add_format, add_frames, add_parameters, add_type_map, add_workers, given_parameters
from cloud_comp.errors import InputError
from cloud_comp.runtime.terminal import printable

if TYPE_CHECKING:
    from cloud_comp.trajectory.story import Story

SOME_FAILED = 1
MOST_HOPS = 10  # that the summary lists
_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status: 0 if all went well, 1 if a frame failed, 2 for bad input, 130 after Ctrl-C."
    parser.add_argument("file", metavar="FILE", help="a LAMMPS dump, XYZ, XDATCAR and more; plain or compressed")
    add_frames(parser)
    add_type_map(parser)
    add_format(parser)
    parser.add_argument("--json", action="store_true", help="print the whole report instead of a summary")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="also save the report, as JSON")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also save the series, with one row a frame")
    add_workers(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress bar")
    add_parameters(parser)


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from cloud_comp.batch.cluster import cluster_pool
    from cloud_comp.batch.run import bar_interval
    from cloud_comp.io import stream_frames
    from cloud_comp.runtime.workers import shared_pool
    from cloud_comp.trajectory.follow import follow

    _check_outputs(Path(arguments.file), [path for path in (arguments.output, arguments.csv) if path])
    pool = cluster_pool(arguments.scheduler) if arguments.scheduler else shared_pool(arguments.workers)
    frames = stream_frames(
        arguments.file, type_map=arguments.type_map, format=arguments.format, frames=arguments.frames
    )
    tqdm.monitor_interval = 0  # its thread would keep the workers from being forked
    with tqdm(total=1.0, bar_format=_BAR, disable=arguments.quiet, mininterval=bar_interval(), miniters=0) as bar:

        def progress(stage: str, fraction: float) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.n = fraction
            bar.update(0)

        def keep_what_is_done(story: "Story") -> None:
            bar.close()
            _save_and_print(story, arguments)

        story = follow(frames, pool, given_parameters(arguments), progress=progress, on_stop=keep_what_is_done)
    _save_and_print(story, arguments)
    return SOME_FAILED if story.failures else 0


def _save_and_print(story: "Story", arguments: argparse.Namespace) -> None:
    """Write the files that were asked for, and print the result even if that fails."""
    from cloud_comp.io.output import write_file

    try:
        for path, text in ((arguments.output, story.to_json), (arguments.csv, story.to_csv)):
            if path:
                write_file(path, text())
    finally:
        print(story.to_json() if arguments.json else _summary(story))


def _check_outputs(source: Path, outputs: list[Path]) -> None:
    """Refuse outputs that could not be written, before a run that may take hours."""
    from cloud_comp.io.output import check_writable

    if len({path.expanduser().resolve() for path in (source, *outputs)}) <= len(outputs):
        raise InputError("The trajectory, --output and --csv must be different files.")
    for path in outputs:
        check_writable(path)


def _summary(story: "Story") -> str:
    from cloud_comp.report.words import counted

    hops = [event for event in story.events if event.kind == "hop"]
    hidden = set(hops[MOST_HOPS:])
    events = [event.sentence for event in story.events if event not in hidden]
    if hidden:
        events.append(f"The report has {counted(len(hidden), 'more hop')}.")
    ends = {frame.index: f"Frame {frame.index}: {frame.sentence}" for frame in (story.frames[0], story.frames[-1])}
    parts = [[story.sentence], events, list(ends.values()), [f"Warning: {text}" for text in story.warnings]]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)
