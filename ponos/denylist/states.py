"""Lists of every server that one knows, in which a field marks the few that it has blocked."""

import re
from collections.abc import Mapping
from typing import Any

from ponos.denylist.blocks import Severity
from ponos.tables import ReadOptions, cells

# GoToSocial gives a time; Misskey, Pixelfed, Lemmy and RapidBlock a flag. The harshest is first.
_MARKS = {
    "suspended_at": Severity.SUSPEND,
    "is_blocked": Severity.SUSPEND,
    "blocked": Severity.SUSPEND,
    "banned": Severity.SUSPEND,
    "suspended": Severity.SUSPEND,
    "silenced_at": Severity.SILENCE,
    "is_silenced": Severity.SILENCE,
    "silenced": Severity.SILENCE,
    "unlisted": Severity.SILENCE,
}
# These block nothing. Misskey "suspends" delivery to a server that is gone.
STATE_FIELDS = (*_MARKS, "is_suspended", "suspension_state", "auto_cw")
_LIKE_TIME = re.compile(r"\d{4}|\d[/.-]\d+[/.-]\d")


def marked_severity(entry: Mapping[str, Any]) -> Severity | None:
    """None for a server that is only a peer."""
    return next((each for name, each in _MARKS.items() if _is_set(name, entry.get(name))), None)


def _is_set(name: str, cell: Any) -> bool:
    if cells.is_blank(cell):
        return False
    try:
        return bool(cells.boolean(cell, ReadOptions()))
    except ValueError as error:
        if _LIKE_TIME.search(str(cell)):
            return True
        raise ValueError(f"{name} {error}") from None
