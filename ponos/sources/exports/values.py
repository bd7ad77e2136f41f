"""A file's first records, column by column, and what kind of thing each column holds."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

from ponos.sources.reddit import bare_id
from ponos.tables import ReadOptions, cells
from ponos.text.cleaning import composed

Values = Sequence[Any]

_GLANCE = 200
_COMPARED = 5_000
_LONGEST_BLANK = len("null")
_ANY_ORDER = ReadOptions(date_order="dmy", decimal="point"), ReadOptions(date_order="mdy")
_PLAUSIBLE_SECONDS = range(631_152_000, 4_102_444_800)  # 1990 to 2100
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_SHORT_COUNT = re.compile(r"(\d+(?:[.,]\d+)?)\s?([kKM])")
_NO_PARENT = frozenset({"0", "-1", "root", "top", "false", "undefined", "nil", "t1_", "<na>"})
_WORDLESS_SCRIPT = re.compile("[\u0e00-\u0eff\u3040-\u30ff\u4e00-\u9fff]")


class Sample:
    def __init__(self, rows: Sequence[Mapping[str, Any]]) -> None:
        self.headers = list(dict.fromkeys(chain.from_iterable(rows)))
        self.rows, self.size = rows, min(len(rows), _COMPARED)
        self.filled, self.keys = cache(self._filled), cache(self._keys)

    def distinct(self, *headers: str | None) -> int:
        """How many different values these columns have together, where the last has one."""
        columns = [self.keys(header) for header in headers if header]
        return len({each for each in zip(*columns, strict=True) if each[-1] is not None})

    def count(self, header: str | None) -> int:
        return self.size - self.keys(header).count(None)

    def _filled(self, header: str) -> Values:
        """The first cells that are not blank."""
        found = (cell for row in self.rows if as_key(cell := row.get(header)) is not None)
        return list(islice(found, _GLANCE))

    def _keys(self, header: str | None) -> list[str | None]:
        """The cells as they are compared, row for row."""
        return [as_key(row.get(header)) if header else None for row in self.rows[: self.size]]


def as_key(cell: Any) -> str | None:
    if isinstance(cell, str) and len(cell) > _LONGEST_BLANK and cell.isascii() and cell.isalnum():
        return cell  # Nearly every id, and several times faster.
    if cells.is_blank(cell):
        return None
    try:
        value = cells.reference(cell, _ANY_ORDER[0])
    except ValueError:
        value = str(cell)
    return value and bare_id(composed(value))


def names_no_parent(key: str | None) -> bool:
    return key is None or key.lower() in _NO_PARENT


def votes(cell: Any, options: ReadOptions) -> int | None:
    """A whole number, or one that a page has shortened to `1.2K`."""
    if isinstance(cell, str) and (short := _SHORT_COUNT.fullmatch(cell.strip())):
        cell = round(float(short[1].replace(",", ".")) * (1e6 if short[2] == "M" else 1e3))
    return cells.integer(cell, options)


def anything(_: Values) -> bool:
    return True


def are_words(values: Values) -> bool:
    """Not numbers, flags or addresses alone."""
    return not values or any(map(_is_words, values))


def are_prose(values: Values) -> bool:
    sentences = [each for each in values if _is_words(each) and _word_count(each) >= 3]
    return 2 * len(sentences) >= len(values) > 0 and not are_times(values)


def are_keys(values: Values) -> bool:
    return _most(values, lambda each: not isinstance(each, bool) and _word_count(str(each)) == 1)


def are_names(values: Values) -> bool:
    return _most(values, lambda each: not isinstance(each, bool) and len(str(each)) < 300)


def are_people(values: Values) -> bool:
    """Reddit's `name` is an id."""
    return are_names(values) and not any(str(each).startswith(("t1_", "t3_")) for each in values)


def are_handles(values: Values) -> bool:
    """Like users' names, and too varied to be labels."""
    names = {each for each in values if _is_words(each) and " " not in each.strip()}
    marked = sum(bool(re.search(r"^(@|u/)|[\d_]", name)) for name in names)
    is_varied = 2 * marked > len(names) > 1 or len(names) >= max(12, len(values) / 4)
    return is_varied and _most(values, names.__contains__) and not are_times(values)


def are_counts(values: Values) -> bool:
    return _any_reads(values, votes)


def are_flags(values: Values) -> bool:
    return _most(values, lambda each: _read(each, cells.boolean) is not None)


def may_be_times(values: Values) -> bool:
    return _any_reads(values, cells.timestamp)


def are_times(values: Values) -> bool:
    moments = (_read(each, cells.timestamp) for each in values[:5])
    return bool(values) and all(int(each or 0) in _PLAUSIBLE_SECONDS for each in moments)


def _is_words(cell: Any) -> bool:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell := cell.strip()):
        return False
    is_address = cell.startswith(("http://", "https://")) and " " not in cell
    return (
        not is_address
        and cell.lower() not in ("true", "false")
        and not cell.startswith(("['", "[{", "{'", '{"', "[]"))
    )


def _word_count(text: str) -> int:
    return len(text.split()) + len(_WORDLESS_SCRIPT.findall(text)) // 2


def _most(values: Values, test: Callable[[Any], bool]) -> bool:
    return sum(map(test, values)) >= 0.8 * len(values)


def _any_reads(values: Values, parse: Callable[[Any, ReadOptions], Any]) -> bool:
    return not values or any(_read(each, parse) is not None for each in values[:20])


def _read(cell: Any, parse: Callable[[Any, ReadOptions], Any]) -> Any:
    for options in _ANY_ORDER:
        try:
            return parse(cell, options)
        except (ValueError, OverflowError):
            continue
    return None
