"""A bad row costs that row, and not the run."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator

from ponos.errors import RowError
from ponos.tables.reader import Row

_log = logging.getLogger(__name__)


class BadRows:
    """Counts the rows that have faults, or if `strict` stops at the first."""

    def __init__(self, *, strict: bool = False) -> None:
        self.strict = strict
        self._reasons: Counter[str] = Counter()

    @property
    def count(self) -> int:
        return self._reasons.total()

    def kept(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Every row, for a command that answers each."""
        return self._counted(rows, "kept with no result")

    def dropped(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The sound rows."""
        return (row for row in self._counted(rows, "left out") if not row.faults)

    def _counted(self, rows: Iterable[Row], fate: str) -> Iterator[Row]:
        first: RowError | None = None
        is_readable = False
        for row in rows:
            is_readable = is_readable or all(each.reason.startswith("empty") for each in row.faults)
            if row.faults:
                first = first or row.faults[0]
                if self.strict:
                    raise first
                self._reasons[row.faults[0].reason] += 1
            yield row
        if first and not is_readable:
            raise first  # Then it is the file that is wrong.
        if first:
            subject = "1 row is" if self.count == 1 else f"{self.count:,} rows are"
            reasons = ", ".join(f"{n:,} {reason}" for reason, n in self._reasons.most_common())
            _log.warning("%s %s (%s). The first: %s", subject, fate, reasons, first)
