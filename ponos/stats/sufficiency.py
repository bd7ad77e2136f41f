"""When an evaluation has too few cases to go by, and how it says so."""

from collections.abc import Mapping

# Independent units, such as threads. With fewer, a bootstrap's interval is much too narrow.
LEAST_UNITS = 20
INTERVALS = (
    "Brackets are 95% intervals, by a bootstrap over threads. "
    f"A figure that rests on under {LEAST_UNITS} says so instead."
)
_COUNTED = ("threads", "comments", "pairs")


def too_few(count: int, units: str = "threads") -> str | None:
    return f"too few {units}: {count}" if count < LEAST_UNITS else None


def validation_doubt(validation: Mapping[str, float]) -> str | None:
    """Why a model's held-out scores are not to be relied on, going by its smallest count."""
    if not validation:
        return "too few held-out cases to measure it"
    counts = [(int(n), name) for name, n in validation.items() if name.endswith(_COUNTED)]
    if not counts:
        return None
    count, name = min(counts, key=lambda each: (each[0], not each[1].endswith("threads")))
    return too_few(count, f"held-out {name.replace('_', ' ')}")
