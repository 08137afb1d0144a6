"""Values as pylibmc stores them, for pymemcache's `serde` argument."""

import pickle
import zlib
from dataclasses import dataclass
from typing import Any

_BYTES, _PICKLE, _INTEGER, _LONG, _ZLIB, _TEXT = 0, 1, 2, 4, 8, 16
_TYPES = _PICKLE | _INTEGER | _LONG | _TEXT
# A mark on an integer. Releases that don't know it read 1 or 0.
_BOOL = 1 << 31 | _INTEGER


@dataclass(frozen=True)
class PylibmcSerde:
    """Reads and writes values as pylibmc does. Like pylibmc, it unpickles what a server holds."""

    _min_compress_len: int = 0

    def compressing(self, min_compress_len: int) -> "PylibmcSerde":
        """A serde that also compresses values of this many bytes or more; 0 means none."""
        if not isinstance(min_compress_len, int) or min_compress_len < 0:
            raise ValueError(f"min_compress_len: got {min_compress_len!r}; give 0 or more bytes")
        return PylibmcSerde(min_compress_len)

    def serialize(self, key: str | bytes, value: Any) -> tuple[bytes, int]:
        """The bytes and flags that pylibmc would store."""
        data, flags = _encode(value)
        if 0 < self._min_compress_len <= len(data):
            packed = zlib.compress(data)
            if len(packed) < len(data):
                return packed, flags | _ZLIB
        return data, flags

    def deserialize(self, key: str | bytes, value: bytes, flags: int) -> Any:
        """The value that pylibmc would return. What it can't read raises here too."""
        if flags & _ZLIB:
            value = zlib.decompress(value)
        kind = flags & (_TYPES | _BOOL)
        if kind == _BYTES:
            return value
        if kind == _TEXT:
            return value.decode()
        if kind == _PICKLE:
            return pickle.loads(value)
        # `incr` and `decr` keep the flags, so a bool can have become another number.
        if kind == _BOOL and value in (b"0", b"1"):
            return value == b"1"
        if kind in (_INTEGER, _LONG, _BOOL):
            return int(value)
        raise ValueError(f"{key!r} has the flags {flags}, so pylibmc didn't write it; delete it")


def _encode(value: Any) -> tuple[bytes, int]:
    if isinstance(value, bytes):
        return value, _BYTES
    if isinstance(value, str):
        return value.encode(), _TEXT
    if isinstance(value, int):
        return b"%d" % value, _BOOL if isinstance(value, bool) else _LONG
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL), _PICKLE
