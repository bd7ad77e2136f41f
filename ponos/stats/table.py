"""A table of estimates. The terminal, JSON and HTML all show these."""

from dataclasses import dataclass, field

from ponos.stats.scores import Estimate


@dataclass
class Table:
    """`columns` maps each key of a row to its heading."""

    title: str
    note: str
    columns: dict[str, str]
    rows: dict[str, dict[str, Estimate | None]] = field(default_factory=dict)

    def cells(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """Each row's name, and its values and intervals as text."""
        return [
            (name, [_text(row.get(key)) for key in self.columns]) for name, row in self.rows.items()
        ]


def _text(estimate: Estimate | None) -> tuple[str, str]:
    if estimate is None:
        return "-", ""
    interval = f"({estimate.note})" if estimate.note else ""
    if estimate.interval:
        interval = "[{:.3f}, {:.3f}]".format(*estimate.interval)
    is_count = isinstance(estimate.value, int)
    return f"{estimate.value:,}" if is_count else f"{estimate.value:.3f}", interval
