"""What a source hands to the corpus. Structs, because millions of them are made."""

from msgspec import Struct

# Reddit leaves these in place of a text: the author withdrew the first, a moderator the second.
DELETED = "[deleted]"
REMOVED = frozenset({"[removed]", "[ Removed by Reddit ]", "[ Removed by moderator ]"})


class Image(Struct, frozen=True):
    url: str
    alt: str = ""


class PostRow(Struct, gc=False):
    id: str
    community: str = ""
    title: str = ""
    text: str = ""
    author: str | None = None
    created: float | None = None
    images: tuple[Image, ...] = ()

    def fill_from(self, copy: "PostRow") -> None:
        for name in self.__struct_fields__:
            setattr(self, name, getattr(self, name) or getattr(copy, name))


class CommentRow(Struct, gc=False):
    """A comment.

    Attributes:
        parent: The comment that it answers, or None if it answers the post.
        retrieved: When this copy was taken. A later copy updates the score.
        by_submitter: Written by the post's author; tells own replies apart where names are absent.
        opens_thread: A microblog's first status, which is both the post and a comment to answer.
    """

    id: str
    thread: str
    text: str
    parent: str | None = None
    community: str = ""
    author: str | None = None
    created: float | None = None
    score: int | None = None
    karma: int | None = None
    retrieved: float | None = None
    by_submitter: bool = False
    by_bot: bool = False
    opens_thread: bool = False


class Skipped(Struct, frozen=True):
    reason: str
    count: int = 1
    detail: str = ""


class Checkpoint(Struct, frozen=True):
    """Where a source has got to. It is committed with the rows before it; None clears it."""

    key: str
    value: int | None


Item = PostRow | CommentRow | Skipped | Checkpoint
