"""Parsers from a cell, as typed or stored, to a value. Each raises ValueError with the cause."""

import json
import math
import re
import warnings
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from ponos.records import Reaction
from ponos.tables.columns import MAX_CELL_CHARS, ReadOptions

# In a text column these are text. Anywhere else they are how R, pandas and SQL write a blank.
_NO_VALUE = frozenset({"na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "\\n"})
_NO_LABEL = _NO_VALUE | {""}
_REACTIONS = {each.value: each for each in Reaction}  # As we write them.
_TRUE = frozenset({"true", "t", "yes", "y", "1", "1.0", "on", "x", "wahr", "vrai", "verdadero"})
_FALSE = frozenset({"false", "f", "no", "n", "0", "0.0", "off", "falsch", "faux", "falso"})
_US_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
# Reads one way only, and is nearly every number that a program writes.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,300}(\.[0-9]{1,2})?")
_GROUPED_COUNT = re.compile(r"-?[1-9]\d{0,2}[.,](?!000)\d{3}")
_ROUNDED_ID = re.compile(r"\d[.,]\d+[eE]\+\d+")
_EPOCH = re.compile(r"[\d,.' \xa0\u202f]+([eE]\+?\d+)?")
_DATE_OF_DIGITS = re.compile(r"(19|20)\d{6}|\d{1,4}\.\d\d?\.\d+")
_LAST_SECOND = 253_402_300_799.0  # The end of the year 9999.


class AmbiguousError(ValueError):
    """A value reads two ways, until `setting` of `ReadOptions` is one of `choices`."""

    def __init__(self, message: str, setting: str, choices: tuple[str, str]) -> None:
        flag = "--" + setting.replace("_", "-")
        super().__init__(f"{message}; pass {flag} {' or '.join(choices)}")
        self.setting, self.choices = setting, choices


def is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else cell is None or cell != cell


def text(cell: Any, _: ReadOptions) -> str:
    value = cell if type(cell) is str else _as_text(cell)
    if len(value) > MAX_CELL_CHARS:
        raise ValueError(f"has {len(value):,} characters; the limit is {MAX_CELL_CHARS:,}")
    return value


def _as_text(cell: Any) -> str:
    if isinstance(cell, list | dict):
        raise ValueError("holds a list or an object where text is expected")
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return cell.decode() if isinstance(cell, bytes) else str(cell)


def identifier(cell: Any, options: ReadOptions) -> str:
    value = text(cell, options).strip()
    rounded = isinstance(cell, float) and abs(cell) >= 1e15
    if not rounded and "." not in value and "," not in value:
        return value
    if rounded or _ROUNDED_ID.fullmatch(value):
        raise ValueError(f"{cell} is an id that a spreadsheet has rounded; save ids as text")
    # pandas writes whole numbers so, in a column that has blanks.
    return value[:-2] if value.endswith(".0") and value[:-2].isdecimal() else value


def reference(cell: Any, options: ReadOptions) -> str | None:
    """An id or a name that may be absent, so that `None` or `NA` means nobody."""
    value = identifier(cell, options)
    return None if value.lower() in _NO_VALUE else value


def boolean(cell: Any, _: ReadOptions) -> bool | None:
    word = str(cell).strip().lower()
    if word in _NO_VALUE:
        return None
    if word not in _TRUE and word not in _FALSE:
        raise ValueError(f"{cell!r:.60} is neither true nor false")
    return word in _TRUE


def reaction(cell: Any, options: ReadOptions) -> Reaction | None:
    """A label, bare or as annotation tools wrap it: `["neutral"]`, `{"choices": ["neutral"]}`."""
    if isinstance(cell, str) and cell in _REACTIONS:
        return _REACTIONS[cell]
    if isinstance(cell, str) and cell.lstrip().startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            cell = json.loads(cell)
    words = (text(each, options).strip() for each in _chosen(cell))
    labels = {Reaction.parse(word[:60]) for word in words if word.lower() not in _NO_LABEL}
    if len(labels) > 1:
        raise ValueError(f"holds {' and '.join(sorted(labels))}, and a reply can have only one")
    return labels.pop() if labels else None


def _chosen(cell: Any) -> list[Any]:
    """What lists and objects hold. Of a form's `{"neutral": true, …}`, the names that are true."""
    chosen, pending = [], [cell]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            pending += [name if v is True else v for name, v in node.items() if v is not False]
        elif isinstance(node, list):
            pending += node
        elif node is not None:
            chosen.append(node)
    return chosen


def number(cell: Any, options: ReadOptions) -> float | None:
    if isinstance(cell, str):
        if options.decimal != "comma" and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell)
        if cell.strip().lower() in _NO_VALUE:
            return None
        value = _typed_number(cell, options)
    elif isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        value = float(cell)
    else:
        raise ValueError(f"{cell!r:.60} is not a number")
    if not math.isfinite(value):
        raise ValueError(f"{cell!r:.60} is not a finite number")
    return value


def integer(cell: Any, options: ReadOptions) -> int | None:
    # A count has no fraction, so in 1,234 the mark groups thousands. Only 1.000 reads both ways.
    if isinstance(cell, str) and _GROUPED_COUNT.fullmatch(cell.strip()):
        cell = re.sub(r"[.,]", "", cell)
    value = number(cell, options)
    if value is not None and not (value.is_integer() and abs(value) < 2**31):
        raise ValueError(f"{cell!r:.60} is not a whole number within two billion of zero")
    return None if value is None else int(value)


def probability(cell: Any, options: ReadOptions) -> float | None:
    if isinstance(cell, str) and cell.strip().endswith("%"):
        percent = number(cell.strip()[:-1].replace(",", "."), ReadOptions(decimal="point"))
        value = None if percent is None else percent / 100
    else:
        pointed = cell.replace(",", ".") if isinstance(cell, str) else cell
        value = number(pointed, ReadOptions(decimal="point"))
    if value is not None and not 0 <= value <= 1:
        raise ValueError(f"{cell!r:.60} is not between 0 and 1")
    return value


def timestamp(cell: Any, options: ReadOptions) -> float | None:
    """Seconds since 1970. A time with no zone is UTC."""
    if isinstance(cell, str):
        cell = cell.strip()
        if cell.lower() in _NO_VALUE:
            return None
        if _DATE_OF_DIGITS.fullmatch(cell) or not _EPOCH.fullmatch(cell):
            cell = _typed_date(cell, options)
    if isinstance(cell, date):
        return _seconds(cell)
    seconds = number(cell, options) or 0.0
    if 20_000 < seconds < 80_000:
        raise ValueError(f"{cell} looks like a spreadsheet's count of days; format it as a date")
    return epoch_seconds(seconds)


def epoch_seconds(seconds: float) -> float:
    while _LAST_SECOND < seconds < math.inf:  # Milliseconds, microseconds or nanoseconds.
        seconds /= 1000
    return seconds


def _typed_number(cell: str, options: ReadOptions) -> float:
    digits = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", cell.strip().replace("\u2212", "-"))
    readings = {}
    for style, (point, group) in {"point": (r"\.", ","), "comma": (",", r"\.")}.items():
        plain = rf"\d*({point}\d*)?([eE][-+]?\d+)?"
        grouped = rf"[1-9]\d{{0,2}}({group}\d{{3}})+({point}\d*)?"
        shape = rf"[-+]?(?=[.,]?\d)({plain}|{grouped})"
        if options.decimal in (None, style) and re.fullmatch(shape, digits):
            readings[style] = float(re.sub(point, ".", re.sub(group, "", digits)))
    if not readings:
        raise ValueError(f"{cell!r:.60} is not a number")
    if len(set(readings.values())) > 1:
        message = f"{cell!r} may be {readings['point']:g} or {readings['comma']:g}"
        raise AmbiguousError(message, "decimal", ("point", "comma"))
    return readings.popitem()[1]


def _typed_date(cell: str, options: ReadOptions) -> datetime:
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    from dateutil import parser

    day_first = False
    if numeric := re.match(r"(\d\d?)[/.-](\d\d?)[/.-]\d{2}", cell):
        first, second = int(numeric[1]), int(numeric[2])
        if options.date_order is None and first != second and max(first, second) <= 12:
            raise AmbiguousError(
                f"{cell!r} may be day or month first", "date_order", ("dmy", "mdy")
            )
        day_first = options.date_order == "dmy" if options.date_order else first > 12
        if (second if day_first else first) > 12:
            raise ValueError(f"{cell!r} has no such month")
    # dateutil reads the sign of GMT+2 backwards, as POSIX does and no person means.
    signed = re.sub(r"\b(UTC|GMT)(?=[+-]\d)", "", cell[:100])
    zones = {name: hours * 3600 for name, hours in _US_ZONES.items()}
    try:
        with warnings.catch_warnings(action="error", category=parser.UnknownTimezoneWarning):
            # It fills missing parts from a default, so two defaults show whether any are missing.
            moment, other = (
                parser.parse(signed, default=default, dayfirst=day_first, tzinfos=zones)
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
            )
    except (ValueError, OverflowError, parser.UnknownTimezoneWarning):
        raise ValueError(f"{cell!r:.60} is not a date, or its time zone is unknown") from None
    if moment != other:
        raise ValueError(f"{cell!r:.60} lacks a day, a month or a year")
    return moment


def _seconds(moment: date) -> float:
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
