"""Finds the id, parent and thread columns: names suggest them, and their values must agree."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ponos.corpus.numbering import is_counted
from ponos.sources.exports import values
from ponos.sources.exports.fields import ADDRESS, FIELDS, OUTER, candidates, plain_name
from ponos.sources.exports.paths import parents_by_path, thread_address
from ponos.sources.exports.values import Sample

_MEASURE = re.compile(r"count|^n(um)?_|likes|vote|score|rating|length|total|replies|label", re.I)
_ANY_GROUP = ("topic", "conversation", "discussion", "video")
_ID_OR_TEXT = ("id", "key", "post", "submission", "article")
_ROW_NUMBER = re.compile(r"unnamed\d*|index")


class Keys:
    """`found` has the columns that were `given`, and those of `free` that are keys."""

    def __init__(self, sample: Sample, given: Mapping[str, str], free: Sequence[str]) -> None:
        self._sample, self._free, self.found = sample, free, dict(given)
        self._take("id", self._named_id())
        self._take("thread", self._named_thread())
        self._find_parent()
        if "thread" not in self.found:
            self._take("thread", self._named_thread() or self._address() or self._unnamed_thread())
        if "thread" not in given and self._parts_replies():
            del self.found["thread"]
        self._take("path", self._path())

    def _links(self, key: str | None, parent: str, thread: str | None) -> int:
        """How many of `parent`'s values are another row's `key`, in the same thread."""
        columns = map(self._sample.keys, (thread, key, parent))
        rows = list(zip(*columns, strict=True))
        known = {(scope, own) for scope, own, _ in rows}
        return sum(
            above != own and (scope, above) in known and not values.names_no_parent(above)
            for scope, own, above in rows
        )

    def _parts_replies(self) -> bool:
        """Whether a doubtful thread column, such as a `topic`, is some other grouping."""
        id_, parent, thread = map(self.found.get, ("id", "parent", "thread"))
        if not (parent and thread) or plain_name(thread) in FIELDS["thread"].headers:
            return False
        is_global = "number" not in self.found and self._sample.distinct(id_) == self._sample.size
        return is_global and self._links(id_, parent, thread) < 0.9 * self._links(id_, parent, None)

    def _take(self, name: str, header: str | None) -> None:
        if header:
            self.found.setdefault(name, header)

    def _unused(self, *, outer: bool = False) -> list[str]:
        used = set(self.found.values())
        return [h for h in self._free if h not in used and (outer or not h.startswith(OUTER))]

    def _unnamed(self) -> list[str]:
        """Columns that could hold ids, whatever they are called."""
        filled = self._sample.filled
        return [
            header
            for header in self._unused()
            if filled(header) and values.are_keys(filled(header)) and not _MEASURE.search(header)
        ]

    def _named_id(self) -> str | None:
        """On a forum each message is a "post", and then `post_id` differs in every row."""
        sample, unused = self._sample, self._unused()
        threads = [self.found["thread"]] if "thread" in self.found else self._threads()
        named = candidates(sample, "id", unused)
        named += [h for h in unused if plain_name(h) == "postid" and threads not in ([], [h])]
        return next((header for header in named if self._tells_apart(header, threads)), None)

    def _tells_apart(self, header: str, threads: Sequence[str]) -> bool:
        """Whether rows with different texts have different values, at least within a thread."""
        sample, text = self._sample, self.found.get("text")
        others = [h for h in self._unused() if ADDRESS.fullmatch(plain_name(h))]
        scopes = [None, *threads, *others, self.found.get("title")]
        return bool(sample.count(header)) and any(
            sample.distinct(scope, header) >= 0.8 * sample.distinct(scope, text, header)
            for scope in scopes
            if not scope or sample.distinct(scope) < sample.size
        )

    def _threads(self) -> list[str]:
        """Those that group rows come before those that differ in every row."""
        sample = self._sample
        named = [
            h for h in candidates(sample, "thread", self._unused(outer=True)) if sample.filled(h)
        ]
        return sorted(named, key=lambda header: 1 < sample.count(header) == sample.distinct(header))

    def _named_thread(self) -> str | None:
        """Beside the comments' own ids, a bare `id` or `post` that repeats is their post's."""
        sample = self._sample
        may_be_own_id = "id" not in self.found and self._named_parents()
        bare = [
            header
            for header in self._unused(outer=True)
            if (
                plain_name(header) in _ANY_GROUP
                or (plain_name(header) in _ID_OR_TEXT and values.are_keys(sample.filled(header)))
            )
            and not (may_be_own_id and plain_name(header) == "id")
            and (0 < sample.distinct(header) < sample.count(header) or header.startswith(OUTER))
        ]
        return next(iter(self._threads() + bare), None)

    def _address(self) -> str | None:
        """The address that rows share. Of two, the finer: several posts may link to one page."""
        sample, pages = self._sample, {}
        for header in self._unused(outer=True):
            if ADDRESS.fullmatch(plain_name(header)) and sample.count(header) >= 0.8 * sample.size:
                found = {thread_address(each) for each in sample.keys(header) if each}
                if len(found) < sample.count(header) or header.startswith(OUTER):
                    pages[header] = len(found), plain_name(header) != "link"
        return max(pages, key=pages.__getitem__, default=None)

    def _find_parent(self) -> None:
        """The pair of columns that links most rows. Parents may be named by a second key."""
        sample, id_, thread = self._sample, self.found.get("id"), self.found.get("thread")
        named = [self.found["parent"]] if "parent" in self.found else self._named_parents()

        def links(pair: tuple[str | None, str]) -> int:
            key, parent = pair
            is_thread = key == thread or (thread and sample.count(thread) < sample.size)
            return self._links(key, parent, None if is_thread else thread)

        if len(named) == 1 and links((id_, named[0])) > sample.size / 5 and not self._has_numbers():
            self._take("parent", named[0])  # The usual case needs no search.
            return
        keys = [self.found["number"]] if "number" in self.found else self._keys()
        pairs = [(key, parent) for parent in named for key in (id_, *keys) if key != parent]
        if not named:
            pairs = [(k, p) for p in self._unnamed() for k in (id_, *keys) if self._is_tree(k, p)]
        if not pairs:
            return
        # Small numbers match by chance, so another key must do far better than the ids.
        key, parent = max(pairs, key=lambda pair: links(pair) * self._trust(*pair))
        if links((key, parent)) and key and key != id_:
            if key == thread:
                del self.found["thread"]
            self._take("number" if id_ else "id", key)
        self._take("parent", parent)

    def _has_numbers(self) -> bool:
        return "number" in self.found or bool(candidates(self._sample, "number", self._unused()))

    def _trust(self, key: str | None, parent: str) -> float:
        if key and "number" in plain_name(key) and "number" in plain_name(parent):
            return 2
        return 1 if key == self.found.get("id") else 0.4

    def _named_parents(self) -> list[str]:
        """Not those that hold the parent's text or author, or only say that there is one."""
        sample = self._sample
        authors = {each for each in sample.keys(self.found.get("author")) if each}

        def holds_ids(header: str) -> bool:
            found = {each for each in sample.keys(header) if each}
            is_flag = found and {each.lower() for each in found} <= {"true", "false"}
            people = {each for each in found & authors if not each.isdecimal()}
            is_prose = values.are_prose(sample.filled(header))
            return not (is_flag or is_prose or 2 * len(people) > len(found))

        return list(filter(holds_ids, candidates(sample, "parent", self._unused())))

    def _keys(self) -> list[str]:
        """The columns that a parent could be named by, with the usual ones first."""
        sample, thread = self._sample, self.found.get("thread")
        unique = [
            header
            for header in self._unnamed()
            if not self._names_authors(header)
            and not ("id" in self.found and _ROW_NUMBER.fullmatch(plain_name(header)))
            and (
                sample.distinct(thread, header) >= 0.9 * sample.size
                or ("id" not in self.found and plain_name(header) in FIELDS["id"].headers)
            )
        ]
        if "id" not in self.found and thread and sample.distinct(thread) == sample.size:
            unique.append(thread)
        usual = (*FIELDS["number"].headers, *FIELDS["id"].headers)
        return sorted(unique, key=lambda header: plain_name(header) not in usual)

    def _names_authors(self, header: str) -> bool:
        """Whether a column repeats just where the author does, as an account's id would."""
        sample, author = self._sample, self.found.get("author")
        own = sample.distinct(header)
        if not author or own > 1.02 * sample.distinct(author):  # A few people change their name.
            return False
        other_texts = sample.distinct(self.found.get("text"), header) - own
        return 2 * (sample.distinct(author, header) - own) < other_texts

    def _is_tree(self, key: str | None, parent: str) -> bool:
        """Whether a column that no name gives away holds parents."""
        if not key or key == parent:
            return False
        columns = map(self._sample.keys, (self.found.get("thread"), key, parent))
        rows = list(zip(*columns, strict=True))
        known = {own for _, own, _ in rows}
        named = [
            above
            for scope, own, above in rows
            if above and above != scope and not values.names_no_parent(above)
            if above != own or is_counted(above)
        ]
        linked = [each for each in named if each in known]
        if not linked or len(linked) < (0.8 if len(named) < len(rows) else 0.3) * len(named):
            return False
        return not all(map(is_counted, linked)) or _points_back(rows)

    def _unnamed_thread(self) -> str | None:
        """The finest grouping of rows that parts no reply from its parent."""
        sample = self._sample
        key, parent = self.found.get("number", self.found.get("id")), self.found.get("parent")
        if not parent or not (linked := self._links(key, parent, None)):
            return None
        fitting = [
            header
            for header in self._unused()
            if sample.count(header) == sample.size > sample.distinct(header) > 1
            and not _MEASURE.search(header)
            and not values.are_flags(sample.filled(header))
            and not values.are_times(sample.filled(header))
            and self._links(key, parent, header) == linked
        ]
        return max(fitting, key=sample.distinct, default=None)

    def _path(self) -> str | None:
        """A column such as `1`, `1_1`, `1_2`, where nothing else names parents."""
        if "parent" in self.found:
            return None
        sample = self._sample
        threads, ids = sample.keys(self.found.get("thread")), sample.keys(self.found.get("id"))
        named = candidates(sample, "path", self._unused())
        for header in dict.fromkeys(named + self._unnamed()):
            paths = sample.keys(header)
            is_decimal = all(str(each).count(".") <= 1 for each in paths) and "_" not in str(paths)
            is_doubtful = (
                is_decimal or sample.distinct(self.found.get("thread"), header) < sample.size
            )
            if (header in named or not is_doubtful) and any(parents_by_path(threads, ids, paths)):
                return header
        return None


def _points_back(rows: Sequence[tuple[str | None, ...]]) -> bool:
    """Whether small numbers name earlier rows, and not just the first few, as any count would."""
    known = {own for _, own, _ in rows}
    places: dict[str | None, dict[str | None, int]] = defaultdict(dict)
    parents_at = replies_at = 0
    for scope, own, above in rows:
        earlier = places[scope]
        if above in known and above != scope and not values.names_no_parent(above):
            if above not in earlier:
                return False
            parents_at, replies_at = parents_at + earlier[above], replies_at + len(earlier)
        earlier.setdefault(own, len(earlier) + 1)
    return 4 * parents_at >= replies_at
