"""Reasons to trust a prediction less, which are said in the result."""

from collections.abc import Collection

from ponos.records import Comment
from ponos.text.cleaning import community_name


def caveats(comment: Comment, communities: Collection[str], max_chars: int) -> tuple[str, ...]:
    notes: tuple[str, ...] = ()
    if comment.community and (name := community_name(comment.community)) not in communities:
        notes += (f"the model was not trained on the community {name!r}",)
    if len(comment.text) > max_chars:
        notes += (f"only the first {max_chars:,} characters of the comment were read",)
    return notes
