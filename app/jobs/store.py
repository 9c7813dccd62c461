"""Uploads and results stay on the server, each under a token that only the browser that made it knows."""

import hashlib
import json
import pickle
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import diskcache

from cloud_comp import InputError

MAX_BYTES = 4 * 2**30
MAX_AGE = 12 * 3600.0  # seconds since an entry was last used
_KEPT_IN_MEMORY = 4  # so that a click does not read a large result from disk again

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Source:
    """A file as it was uploaded."""

    name: str
    data: bytes


class Store:
    """A cache in `folder`, bounded in size and age, that the server and its workers share."""

    def __init__(self, folder: Path, max_bytes: int = MAX_BYTES, max_age: float = MAX_AGE) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)
        self.folder, self.max_bytes, self.max_age = folder, max_bytes, max_age
        self.cache = diskcache.Cache(str(folder), eviction_policy="none")  # its own policies drop ten entries at once
        self._recent: OrderedDict[str, object] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Store"], tuple[Path, int, float]]:
        return Store, (self.folder, self.max_bytes, self.max_age)

    def put(self, value: object) -> str:
        token = secrets.token_urlsafe(24)
        self._set(token, value)
        return token

    def reuse(self, inputs: object, kind: type[_Value], make: Callable[[], _Value]) -> _Value:
        """Return what `make` gave for the same inputs, which are JSON, or else call it and keep that."""
        key = hashlib.sha256(json.dumps([kind.__name__, inputs], sort_keys=True).encode()).hexdigest()
        try:
            return self.get(key, kind)
        except InputError:
            self._set(key, value := make())
            return value

    def _set(self, token: str, value: object) -> None:
        packed = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        if len(packed) > self.max_bytes / 2:
            raise InputError("This is too large for the page; `cloud-comp analyze` can take it.")
        self.cache.set(token, packed, expire=self.max_age)
        while self.cache.volume() > self.max_bytes and len(self.cache) > 1:
            self.cache.delete(next(iter(self.cache), None))  # the oldest

    def get(self, token: object, kind: type[_Value]) -> _Value:
        value = self._load(token) if isinstance(token, str) and self.cache.touch(token, self.max_age) else None
        if not isinstance(value, kind):
            raise InputError("The server no longer has this file; please open it again.")
        return value

    def take(self, token: object, kind: type[_Value]) -> _Value:
        """Return a value as `get` does, but as the caller's own, which it may change."""
        value = self.get(token, kind)
        with self._lock:
            self._recent.pop(str(token), None)
        return value

    def tidy(self) -> None:
        """Drop what has expired, even while nobody uses the page."""
        self.cache.expire()
        with self._lock:
            for token in [token for token in self._recent if token not in self.cache]:
                del self._recent[token]

    def _load(self, token: str) -> object:
        with self._lock:
            value = self._recent.pop(token, None)
            if value is None and (packed := self.cache.get(token)) is not None:
                value = pickle.loads(packed)
            if not isinstance(value, Source):
                self._recent[token] = value
            while len(self._recent) > _KEPT_IN_MEMORY:
                self._recent.popitem(last=False)
            return value
