"""What can be read out of an id: the parent in `1_2` or `a.b`, and the thread in an address."""

import re
from collections.abc import Sequence

Column = Sequence[str | None]

_SEPARATORS = "._-/"
_YOUTUBE_REPLY = re.compile(r"(Ug[\w-]{10,})\.[\w-]+")
_REDDIT_COMMENT = re.compile(r"/comments/([a-z0-9]+)/[^/]*/[a-z0-9]+/?(\?.*)?$")
_PLACE_ON_PAGE = re.compile(r"#.*|&lc=[\w.-]+")


def thread_address(value: str) -> str:
    """A comment's own address gives its thread's. Anything else stays as it is."""
    if not value.startswith(("http", "/")):
        return value
    on_reddit = _REDDIT_COMMENT.search(value)
    return on_reddit[1] if on_reddit else _PLACE_ON_PAGE.sub("", value)


def parents_by_path(threads: Column, ids: Column, paths: Column) -> list[str | None]:
    """Each row's parent, by the separator under which most paths extend another of the thread."""
    rows = list(zip(threads, ids, paths, strict=True))
    owners = {(thread, path): id_ or path for thread, id_, path in rows if path}

    def parents(mark: str) -> list[str | None]:
        found: list[str | None] = []
        extending = known = 0
        for thread, id_, path in rows:
            above, _, last = (path or "").rpartition(mark)
            if above and last == id_:  # A path of ancestors' ids, as Lemmy's `0.301.302`.
                parent = above.rpartition(mark)[2]
                found.append(None if parent == "0" else parent)
                known += 1
            else:
                found.append(owners.get((thread, above), above or None))
                known += (thread, above) in owners
            extending += bool(above)
        return found if 2 * known >= extending else []

    on_youtube = [
        reply and reply[1] for p in paths for reply in [_YOUTUBE_REPLY.fullmatch(p or "")]
    ]
    return max([on_youtube, *map(parents, _SEPARATORS)], key=lambda found: sum(map(bool, found)))
