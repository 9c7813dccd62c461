"""Loads a saved trajectory report, and writes the JSON Schema of such reports.

After a change to `story.py`, run `python -m cloud_comp.trajectory.saved` to write `schema.json` again.
"""

import json
import re
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from cloud_comp.errors import InputError
from cloud_comp.report.load import check_values, parse_report, require
from cloud_comp.report.migrations import Report
from cloud_comp.report.schema import Schema, object_schema
from cloud_comp.trajectory.story import STORY_VERSION, Story

SCHEMA_FILE = Path(__file__).with_name("schema.json")


def _from_version_1(story: Report) -> Report:
    """Add `complete` and the events' `count` and `last_frame`. Version 1 recorded no early stop, and no groups."""
    single = {"count": 1, "last_frame": None}
    if isinstance(events := story.get("events"), list):
        story = story | {"events": [each | single if isinstance(each, dict) else each for each in events]}
    return story | {"complete": True}


# Version n -> the function that turns such a report into one of version n + 1.
MIGRATIONS: dict[int, Callable[[Report], Report]] = {1: _from_version_1}


def story_schema() -> Schema:
    """Return the JSON Schema of a trajectory's report, derived from the types in `story.py`."""
    definitions: Schema = {}
    story = object_schema(Story, definitions)
    header = {"kind": {"const": "trajectory"}, "schema_version": {"const": STORY_VERSION}}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "cloud_comp trajectory report",
        **story,
        "properties": header | story["properties"],
        "required": [*header, *story["required"]],
        "$defs": definitions,
    }


def is_story(data: bytes) -> bool:
    """Return whether a file's content looks like a trajectory's report, without parsing it."""
    return re.match(rb"(\xef\xbb\xbf)?\s*\{", data) is not None and bool(re.search(rb'"kind"\s*:\s*"trajectory"', data))


def load_story(text: str | bytes) -> Report:
    """Parse a saved trajectory report into the current format, and check its keys, types and frame indices."""
    story = parse_report(text, STORY_VERSION)
    if story.get("kind") != "trajectory":
        raise InputError("The JSON file is not the report of a trajectory.")
    for older in range(story["schema_version"], STORY_VERSION):
        story = MIGRATIONS[older](story) | {"schema_version": older + 1}
    schema = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))
    check_values([story], schema, schema["$defs"])
    indices = [frame["index"] for frame in story["frames"]]
    require(bool(indices) and all(a < b for a, b in pairwise(indices)), "frames", "are missing or out of order")
    require({event["frame"] for event in story["events"]} <= set(indices), "an event", "names a frame that is missing")
    return story


if __name__ == "__main__":
    SCHEMA_FILE.write_text(json.dumps(story_schema(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
