"""Read corrections from a file: by themselves, or as a saved report records them. The analysis checks them."""

import json
from pathlib import Path
from typing import Any

from cloud_comp.errors import InputError


def read_corrections(path: str) -> dict[str, Any] | None:
    """Return the corrections in a JSON file; None for a report that was made without any."""
    try:
        given = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        cause = (error.strerror or "input error").lower()
        raise InputError(f"The corrections {path!r} cannot be read: {cause}.") from None
    except (ValueError, RecursionError) as error:
        place = f", at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"The corrections {path!r} are not valid JSON{place}.") from None
    if not isinstance(given, dict):
        raise InputError(f'The corrections {path!r} must be a JSON object, such as {{"adsorbates": [80, 81]}}.')
    is_report = "schema_version" in given and isinstance(given.get("model"), dict)
    return given["model"].get("corrections") if is_report else given
