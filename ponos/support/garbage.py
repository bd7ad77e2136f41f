"""Spares work that keeps many small records from Python's search for reference cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 50_000


@contextmanager
def rare_collection() -> Iterator[None]:
    """Each search walks the records in vain. This holds for the process, so it is for commands."""
    usual = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
