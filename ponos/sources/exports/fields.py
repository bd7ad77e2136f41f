"""What an export can say of a post or a comment, and the headers that may say it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ponos.sources.exports import values
from ponos.sources.exports.values import Sample, Values
from ponos.tables import Column, ReadOptions, cells, headers
from ponos.tables.columns import header_key

OUTER = "../"
# Levels of a document that add nothing to a field's name.
_WRAPPERS = re.compile(
    r"(?<![^./])(data|node|snippet|attributes|fields|_source|record|topLevelComment)\.|"
    r"\.(rendered|\$oid|\$date)$"
)
_POST = "(post|submission|thread|topic|video|story|article|question|discussion)"
_ABOUT_POST = re.compile(f"^{_POST}(metadata|info|data|details)?(?=.)")
_NOT_WRITTEN = "(?!.*(edit|updat|modif|scrap|retriev|crawl|fetch|collect|delet|export|join))"
_NOT_ITS_OWN = f"(?!{_POST}|parent|author|user|account|channel|subreddit|replyto|inreply)"


@dataclass(frozen=True)
class Field:
    """
    Attributes:
        headers: The usual ones, in order of preference.
        like: What less usual ones look like, without case or punctuation.
        holds: Whether a column's values could be this field's.
        lenient: A cell that cannot be read is taken as blank, with a warning.
    """

    parse: Callable[[Any, ReadOptions], Any]
    holds: Callable[[Values], bool]
    headers: tuple[str, ...]
    like: str = "(?!)"
    lenient: bool = False


def _headers(*groups: Column | str) -> tuple[str, ...]:
    listed = (each.split() if isinstance(each, str) else each.aliases for each in groups)
    return tuple(dict.fromkeys(header_key(name) for names in listed for name in names))


def _own(column: Column, more: str = "") -> tuple[str, ...]:
    """Where posts and comments were merged into one table, the bare headers are the post's."""
    names = _headers(column, more)
    return _headers(" ".join(f"comment{name}" for name in names), " ".join(names))


FIELDS = {
    "id": Field(
        cells.reference,
        values.are_names,
        _own(headers.ID, "id_str object_id reply_id status_id uuid guid uri key nr no"),
        r"(com|comm|cmt|answer|response|entry|item|review|note)(id|key)|comment(no|nr|number)",
    ),
    "thread": Field(
        cells.reference,
        values.are_names,
        _headers(headers.THREAD, "question_id"),
        rf"(parent|root|source|parsed)?({_POST}|page|media|conv|conversation|issue|aweme|chat|room)"
        r"(id|idstr|key|uri|no|nr|number|slug|source)",
    ),
    "parent": Field(
        cells.reference,
        values.are_names,
        _headers(headers.PARENT_ID, "parent reply_to_post_number pid"),
        r"(?!.*(user|author|name|account|text|body|count|url|score|time|date|type|channel|guild))"
        r".*(parent|repl(y|ies|ied|ying)to|re(sponse|sponds)to|answer(s|to)|replyof).*",
    ),
    "text": Field(
        cells.text,
        values.are_words,
        _own(headers.TEXT, "raw cooked msg comments tweet txt utterance"),
        r"(comment|reply|message|text|body|content|answer|response)s?"
        r"(text|body|content|plain|raw|html|markdown|md|original|clean)+|"
        r"(plain|raw|original|clean|cleaned|html)(text|body|comment|content)|"
        r"kommentar|commentaire|coment[aá]rio|commento|komentar|texte|texto|testo|tekst|评论内容",
    ),
    "author": Field(
        cells.reference,
        values.are_people,
        _own(headers.AUTHOR, "user_login user_screen_name user_username nickname nick handle"),
        r"(comment|reply)?(author|user|from|owner|creator|sender|poster|commenter|account|member)"
        r"(user|display|screen|nick|full)?(name|login|handle|id|uniqueid)?|"
        r"(posted|created|written)by|name|displayname|auth?or[ei]?|auteur|usu[aá]rio|benutzer",
    ),
    "created": Field(
        cells.timestamp,
        values.may_be_times,
        _own(headers.CREATED, "date_gmt"),
        rf"{_NOT_WRITTEN}{_NOT_ITS_OWN}.*(creat|publish|posted|time|date|utc).*",
        lenient=True,
    ),
    "score": Field(
        values.votes,
        values.are_counts,
        _own(headers.VOTES),
        r"(comment|reply|num|n|total|publicmetrics)?(like|(up)?vote|favou?rite|digg)s?(count)?",
        lenient=True,
    ),
    "karma": Field(cells.integer, values.are_counts, _headers(headers.KARMA), lenient=True),
    "by_submitter": Field(
        cells.boolean,
        values.are_flags,
        _headers("by_submitter is_submitter is_op author_is_uploader comment_is_submitter"),
    ),
    "by_bot": Field(
        cells.boolean, values.are_flags, _headers("by_bot is_bot bot author_is_bot author_bot")
    ),
    "community": Field(
        cells.reference,
        values.are_names,
        _headers(headers.COMMUNITY, "subreddit_display_name forum_name board"),
        rf"({_POST}|comment)(subreddit|community)",
    ),
    "title": Field(
        cells.text,
        values.are_words,
        _headers(headers.TITLE, "headline subject"),
        rf"({_POST}|page)(title|subject|headline)|titel|titre|t[ií]tulo",
    ),
    "post": Field(
        cells.text,
        values.are_words,
        _headers(headers.POST),
        rf"{_POST}(self)?(text|body|content|description|caption)",
    ),
    "url": Field(cells.identifier, values.are_keys, _headers("url")),
    "image": Field(cells.identifier, values.are_keys, _headers("image image_url")),
    "alt": Field(cells.text, values.anything, _headers("alt alt_text image_alt")),
    # Other ways to say what a comment answers.
    "number": Field(cells.reference, values.are_keys, _headers("number post_number position")),
    "path": Field(cells.reference, values.are_keys, _headers("path comment_path structure")),
    "depth": Field(
        lambda cell, options: (
            int(cells.boolean(cell, options) or 0)
            if str(cell).strip().isalpha()
            else cells.integer(cell, options)
        ),
        lambda found: values.are_counts(found) or values.are_flags(found),
        _headers("depth level comment_depth comment_level indent is_reply reply"),
        lenient=True,
    ),
    "reply": Field(
        cells.text,
        values.are_words,
        _headers("reply reply_text reply_body reply_content response"),
    ),
    "parent_text": Field(cells.text, values.are_prose, _headers(headers.PARENT_TEXT)),
    "type": Field(
        cells.reference,
        values.are_words,
        _headers(
            "type data_type kind item_type record_type content_type comment_type post_type row_type"
        ),
    ),
}
POST_TEXT_HEADERS = _headers(
    "text selftext body", headers.POST, "content description caption message story_text raw"
)
POST_ID_HEADERS = _headers("id", headers.THREAD, "object_id shortcode key")
ADDRESS = re.compile(rf"({_POST}|page|comment)?(url|link|permalink)")


@lru_cache(maxsize=4096)
def plain_name(header: str) -> str:
    return header_key(_WRAPPERS.sub("", header))


def post_name(header: str) -> str:
    """`submission_metadata.title` and `post_title` are a post's `title`."""
    return _ABOUT_POST.sub("", plain_name(header))


def names_text(header: str) -> bool:
    """Whether a header is one for a comment's text. `comments` is too often their number."""
    name, text = plain_name(header), FIELDS["text"]
    return name != "comments" and bool(name in text.headers or re.fullmatch(text.like, name))


@lru_cache(maxsize=4096)
def names_words(header: str) -> bool:
    """Whether a header is one for a text or a title."""
    names = plain_name(header), post_name(header)
    fields = FIELDS["text"], FIELDS["title"], FIELDS["post"]
    usual = {*POST_TEXT_HEADERS, *(name for each in fields for name in each.headers)} - {"comments"}
    return any(name in usual or any(re.fullmatch(f.like, name) for f in fields) for name in names)


def candidates(
    sample: Sample,
    name: str,
    among: Iterable[str],
    usual: tuple[str, ...] = (),
    naming: Callable[[str], str] = plain_name,
) -> list[str]:
    """The headers that could be field `name` by their names and values, the likeliest first."""
    field = FIELDS[name]
    usual = usual or field.headers

    def rank(header: str) -> int | None:
        names = plain_name(header), naming(header)
        if places := [usual.index(each) for each in names if each in usual]:
            return min(places)
        return len(usual) if any(re.fullmatch(field.like, each) for each in names) else None

    def is_idle(header: str) -> bool:
        """An empty `comment_author` still shows that `author` is the post's."""
        return not sample.filled(header) and not plain_name(header).startswith("comment")

    ranked = [
        (is_idle(header), header.startswith(OUTER), place, header)
        for header in among
        if (place := rank(header)) is not None and field.holds(sample.filled(header))
    ]
    return [header for *_, header in sorted(ranked, key=lambda each: each[:3])]
