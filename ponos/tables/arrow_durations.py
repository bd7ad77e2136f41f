"""Parquet has no durations. Arrow stores them as integers, and their units in a schema of its own.

That is a FlatBuffer, laid out by Arrow's Message.fbs and Schema.fbs.
"""

import base64
import struct
from typing import NamedTuple

_HEADER, _FIELDS = 2, 1  # Slots of a message and of a schema.
_TYPE_TAG, _TYPE, _CHILDREN = 2, 3, 5  # Of a field.
_DURATION = 18
_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")


class Duration(NamedTuple):
    unit: str
    is_nested: bool


def durations(stored_schema: bytes) -> dict[int, Duration]:
    """The columns that hold one, by place. A schema that cannot be read names none."""
    try:
        message = base64.b64decode(stored_schema).removeprefix(b"\xff" * 4)[4:]
        fields = _Table.at(message, 0).table(_HEADER).tables(_FIELDS)
        return {at: found for at, each in enumerate(fields) if (found := _duration(each))}
    except (ValueError, IndexError, struct.error, RecursionError):
        return {}


class _Table(NamedTuple):
    data: bytes
    start: int

    @classmethod
    def at(cls, data: bytes, pointer: int) -> "_Table":
        return cls(data, pointer + struct.unpack_from("<I", data, pointer)[0])

    def byte(self, slot: int, default: int) -> int:
        return self.data[place] if (place := self._place(slot)) else default

    def table(self, slot: int) -> "_Table":
        return self.at(self.data, self._place(slot))

    def tables(self, slot: int) -> list["_Table"]:
        if not self._place(slot):
            return []
        vector = self.table(slot).start
        return [self.at(self.data, vector + 4 + 4 * n) for n in range(self._read("<I", vector))]

    def _place(self, slot: int) -> int:
        """0 if the slot is empty."""
        layout, entry = self.start - self._read("<i", self.start), 4 + 2 * slot
        offset = self._read("<H", layout + entry) if entry < self._read("<H", layout) else 0
        return offset and self.start + offset

    def _read(self, code: str, place: int) -> int:
        return int(struct.unpack_from(code, self.data, place)[0])


def _duration(field: _Table, is_nested: bool = False) -> Duration | None:
    if field.byte(_TYPE_TAG, 0) == _DURATION:
        return Duration(_UNITS[field.table(_TYPE).byte(0, default=1)], is_nested)
    return next(filter(None, (_duration(each, True) for each in field.tables(_CHILDREN))), None)
