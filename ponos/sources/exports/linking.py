"""Gives every entry an id, a thread and its parent, deriving those that the file lacks."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ponos.corpus.numbering import is_counted
from ponos.sources.exports.entries import Entry
from ponos.sources.exports.parents import choose_parents, numbered
from ponos.sources.exports.threads import FIRST_NUMBERS, Threads, digest
from ponos.text.cleaning import composed


@dataclass
class LooseEnds:
    """What only the other files of an import can settle.

    Attributes:
        has_pieces: Some thread is named after a comment, and may go on in another file.
        guessed: The threads named after a parent that is not in the file, and may be a comment.
        numbers: Each thread and id, by the name that a reply on another page would give it.
    """

    has_pieces: bool = False
    guessed: set[str] = field(default_factory=set)
    numbers: dict[str, tuple[str, str]] = field(default_factory=dict)

    def update(self, other: "LooseEnds") -> None:
        self.has_pieces |= other.has_pieces
        self.guessed |= other.guessed
        self.numbers |= other.numbers


class Linker:
    """For one file, whole or in parts. `notes` say what was worked out, for the user to check."""

    def __init__(self, file_name: str, loose_ends: LooseEnds, *, trusts_ids: bool) -> None:
        self._file_name, self._trusts_ids = composed(file_name), trusts_ids
        self._loose_ends = loose_ends
        self.notes: dict[str, None] = {}
        self._openers: set[str] = set()
        self._marks_tops = False

    def link(self, entries: Sequence[Entry]) -> Sequence[Entry]:
        posts = [each for each in entries if each.is_post]
        comments = [each for each in entries if not each.is_post]
        self._name_posts(posts, comments)
        self._name_comments(comments)
        entries = _without_repeats(entries)
        comments = [each for each in entries if not each.is_post]
        if way := choose_parents(entries):
            self.notes[f"parents {way}"] = None
        self._clear_tops(posts, comments)
        if any(each.thread is None for each in comments):
            threads = Threads(self._file_name, entries)
            threads.derive()
            self.notes |= threads.ways
            self._loose_ends.update(LooseEnds(threads.has_pieces, threads.guessed))
        self._loose_ends.numbers |= {
            numbered(each.thread, each.number): (each.thread, each.id)
            for each in comments
            if each.number and each.thread and each.id
        }
        return entries

    def _name_posts(self, posts: Sequence[Entry], comments: Sequence[Entry]) -> None:
        """Gives each post its thread, and the comments inside it the same."""
        inside = defaultdict(list)
        for entry in comments:
            inside[entry.above].append(entry)
        uses = Counter(id_ for id_, _ in {(each.id, each.title or each.text) for each in posts})
        for post in posts:
            post.thread = post.thread or (post.above and post.above.thread) or post.id
            if inside[post] and not self._trusts_ids:
                named = {each.thread for each in inside[post]} - {None}
                # Where each file or document numbers its own post 1, that number names nothing.
                if uses[post.id] > 1 or (len(posts) == 1 and post.id in FIRST_NUMBERS):
                    post.thread = None
                elif len(named) == 1:
                    post.thread = named.pop()
            if post.thread is None:
                is_bare_title = post.title and not inside[post]  # Other files may name it so.
                post.thread = digest("post", post.title, "" if is_bare_title else post.text)
        for entry in comments:
            if entry.above:
                entry.thread = entry.above.thread or entry.thread

    def _name_comments(self, comments: Sequence[Entry]) -> None:
        """An id is made from the text where there is none, or where each nest counts its own."""
        texts: dict[tuple[str | None, str | None], str] = {}
        copies: Counter[str] = Counter()
        first = digest("file", comments[0].text) if comments else ""
        for entry in comments:
            if entry.id and entry.above and is_counted(entry.id):
                if texts.setdefault((entry.thread, entry.id), entry.text) != entry.text:
                    entry.id = None
            elif entry.id:
                texts[entry.thread, entry.id] = entry.text
            if entry.id is None:
                self.notes["ids made from the texts"] = None
                place = entry.thread or entry.title or first
                entry.id = digest("comment", place, str(entry.created), entry.text)
                if not entry.is_repeated:
                    copies[entry.id] += 1
                    entry.id += f"x{copies[entry.id]}" if copies[entry.id] > 1 else ""

    def _clear_tops(self, posts: Sequence[Entry], comments: Sequence[Entry]) -> None:
        """A comment whose parent is a post answers no comment, and is in that post's thread."""
        threads = {post.id: post.thread for post in posts if post.id}
        own_ids = {(each.thread, each.id) for each in comments}
        self._openers |= {each.id for each in comments if each.id and each.id == each.thread}
        self._marks_tops |= any(each.parent is None for each in comments)
        for entry in comments:
            parent, thread = entry.parent, entry.thread
            if parent is None or entry.answers == "comment":
                continue
            if entry.answers == "post":
                is_top = True
            elif parent == thread:
                # Comment 1 may stand in thread 1. Then only another mark for the top can tell.
                is_top = not (parent in self._openers and self._marks_tops)
            else:
                is_known = parent in threads or f"/{parent}/" in (thread or "")
                is_top = parent == numbered(thread, "1") or (
                    is_known and (thread, parent) not in own_ids
                )
            if is_top:
                entry.parent, entry.thread = None, thread or threads.get(parent, parent)


def _without_repeats(entries: Sequence[Entry]) -> list[Entry]:
    """A comment that stands beside each of its replies is one comment, and may be a reply too."""
    seen = {(each.thread, each.id) for each in entries if not each.is_repeated}
    kept = []
    for entry in entries:
        if not entry.is_repeated or (entry.thread, entry.id) not in seen:
            seen.add((entry.thread, entry.id))
            kept.append(entry)
    return kept


def says_all(entries: Sequence[Entry]) -> bool:
    """Whether each of these names its own id, thread and parent, so that the rest can stream."""
    return any(each.parent for each in entries) and all(
        each.is_post
        or (
            (each.id and each.thread and not (each.above or each.number or each.path))
            and (each.id != each.thread or is_counted(each.id))
        )
        for each in entries
    )
