"""A plot as a page holds it."""

from dataclasses import dataclass
from html import escape

# A browser's inch is 96 pixels. Neither drawing is ever shown below 83% of its size.
WIDE_INCHES, NARROW_INCHES = 8.0, 3.6
_PHONE = "(max-width: 700px)"


@dataclass(frozen=True)
class Chart:
    """Two drawings of a plot, as data URLs. A template's `{{ chart }}` shows the one that fits."""

    description: str
    wide: str
    narrow: str

    def __html__(self) -> str:
        return (
            f'<picture><source media="{_PHONE}" srcset="{self.narrow}">'
            f'<img src="{self.wide}" alt="{escape(self.description)}"></picture>'
        )
