"""What a route does with a token."""

from typing import TypeVar

import flask

from cloud_comp import InputError

from .store import Store

_Value = TypeVar("_Value")


def stored_or_gone(store: Store, token: str, kind: type[_Value]) -> _Value:
    """Ends the request with 410 if the store no longer has it."""
    try:
        return store.get(token, kind)
    except InputError as error:
        flask.abort(flask.Response(str(error), 410, mimetype="text/plain"))
