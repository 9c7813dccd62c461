"""What the routes that serve stored things share: finding one by its token, and sending a file."""

import io
import re
import unicodedata
from typing import TypeVar

import flask

from cloud_comp import InputError

from .store import Store

MAX_STEM_BYTES = 160  # a file system takes 255 for the whole name

_Value = TypeVar("_Value")


def stored_or_gone(store: Store, token: str, kind: type[_Value]) -> _Value:
    """Return what the store holds under the token, or end the request with 410."""
    try:
        return store.get(token, kind)
    except InputError as error:
        flask.abort(flask.Response(str(error), 410, mimetype="text/plain"))


def attachment(text: str, name: str) -> flask.Response:
    """Return the response that saves `text` as a file, whose name may be in any script."""
    mimetype = "application/json" if name.endswith(".json") else "text/plain"
    response = flask.send_file(io.BytesIO(text.encode()), mimetype, as_attachment=True, download_name=name)
    response.headers["Cache-Control"] = "no-store"
    return response


def file_stem(name: str) -> str:
    """Return a file's name without its endings, or anything that a file system or a header would act on."""
    stem = re.sub(r"(-report|-trajectory(?=\.json$))?(\.[A-Za-z]\w*)?(\.(gz|bz2|xz))?$", "", name[:200], count=1)
    kept = "".join(sign if sign in "._-" or unicodedata.category(sign)[0] in "LMN" else " " for sign in stem)
    return "_".join(kept.split()).strip("._-").encode()[:MAX_STEM_BYTES].decode(errors="ignore") or "structure"
