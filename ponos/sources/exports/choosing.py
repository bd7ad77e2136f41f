"""Gives each field of a comment or a post its column: by name first, and then by values."""

import re
from collections.abc import Mapping, Sequence

from ponos.sources.exports import fields, values
from ponos.sources.exports.fields import FIELDS, OUTER, candidates, plain_name, post_name
from ponos.sources.exports.keys import Keys
from ponos.sources.exports.values import Sample

_OWN_OR_THE_POSTS = ("author", "created", "score")
_OF_A_POST = ("title", "community", "author", "created", "url", "image", "alt")
_SOMETHING_ELSE = re.compile(r"edit|updat|modif|scrap|retriev|crawl|fetch|user|author|id$", re.I)


class _Choice:
    """Gives each header to one field at most."""

    def __init__(self, sample: Sample, given: Mapping[str, str]) -> None:
        self.sample, self.columns = sample, dict(given)

    def free(self, *, outer: bool = False) -> list[str]:
        unused = [each for each in self.sample.headers if each not in self.columns.values()]
        return [each for each in unused if outer or not each.startswith(OUTER)]

    def take(self, name: str, headers: Sequence[str]) -> None:
        if headers:
            self.columns.setdefault(name, headers[0])

    def take_if_alone(self, name: str, headers: Sequence[str]) -> None:
        self.take(name, headers if len(headers) == 1 else [])

    def take_named(self, *names: str, outer: bool = False) -> None:
        for name in names:
            self.take(name, candidates(self.sample, name, self.free(outer=outer)))


def comment_columns(sample: Sample, given: Mapping[str, str], nest: str | None) -> dict[str, str]:
    """`nest` is the column that says which post a row was nested in, if any."""
    choice = _Choice(sample, given)
    texts = candidates(sample, "text", choice.free())
    # Of two texts, the one that is repeated down the rows is the post's.
    if len(texts) == 1 and sample.distinct(texts[0]) <= sample.count(texts[0]) / 2:
        texts += [each for each in prose(sample, choice.free())[:1] if each not in texts]
    most = max(map(sample.distinct, texts), default=0)
    repeated = [h for h in texts if sample.distinct(h) <= min(most, sample.count(h)) / 2]
    choice.take("text", [each for each in texts if each not in repeated] or texts)
    choice.take_named("title", "community", outer=True)
    choice.take_named(*_OWN_OR_THE_POSTS, "karma", "by_submitter", "by_bot", "type")
    if "text" in choice.columns:
        choice.take_named("reply")
    _take_keys(choice, nest)
    if not {"id", "parent"} <= choice.columns.keys():
        choice.take_named("parent_text")
    if "parent_text" in choice.columns and "parent" not in given:
        choice.columns.pop("parent", None)
    choice.take_named("depth")
    _take_unusual_text(choice)
    choice.take_named("post", outer=True)
    choice.take("post", [h for h in repeated if h in choice.free() and sample.filled(h)])
    for name in _OWN_OR_THE_POSTS:
        if name not in given:
            _take_what_varies(choice, name)
    _take_unnamed(choice)
    for name in ("created", "score"):  # Unreadable, but the warning then says why.
        choice.take(name, [h for h in choice.free() if plain_name(h) in FIELDS[name].headers])
    return choice.columns


def post_columns(sample: Sample, given: Mapping[str, str]) -> dict[str, str]:
    choice = _Choice(sample, {("id" if k == "thread" else k): v for k, v in given.items()})

    def named(name: str, usual: tuple[str, ...] = ()) -> list[str]:
        return candidates(sample, name, choice.free(outer=name == "community"), usual, post_name)

    choice.take("text", named("text", fields.POST_TEXT_HEADERS))
    ids = named("id", fields.POST_ID_HEADERS) + named("thread")
    choice.take("id", [each for each in ids if sample.filled(each)])
    for name in _OF_A_POST:
        choice.take(name, named(name))
    # With no id, comments name their post by its address.
    addresses = [h for h in sample.headers if fields.ADDRESS.fullmatch(plain_name(h))]
    choice.take("id", [each for each in addresses if sample.distinct(each) == sample.size])
    return choice.columns


def prose(sample: Sample, headers: Sequence[str]) -> list[str]:
    """The columns of sentences that change from row to row, the longest first."""
    found = [each for each in headers if values.are_prose(sample.filled(each))]
    varied = [h for h in found if sample.distinct(h) > max(map(sample.distinct, found)) * 0.7]
    return sorted(varied, key=lambda header: -sum(len(str(e)) for e in sample.filled(header)))


def _take_keys(choice: _Choice, nest: str | None) -> None:
    scope = {"thread": nest} if nest else {}
    found = Keys(choice.sample, scope | choice.columns, choice.free(outer=True)).found
    choice.columns = {name: header for name, header in found.items() if header != nest}
    if nest:  # There each list may count its own ids, and the post may not know its own.
        choice.take_named("id", "thread")


def _take_unusual_text(choice: _Choice) -> None:
    sample = choice.sample
    choice.take("text", candidates(sample, "reply", choice.free()))
    if sample.size > 1:  # Any JSON file has a sentence somewhere.
        choice.take_if_alone("text", prose(sample, choice.free()))
    # On a forum each message is a "post".
    posts = candidates(sample, "post", choice.free())
    choice.take("text", [each for each in posts if sample.distinct(each) > 0.8 * sample.size])
    # A few comments may all be links or numbers.
    choice.take("text", [each for each in choice.free() if fields.names_text(each)])


def _take_what_varies(choice: _Choice, name: str) -> None:
    """A column that never changes within a thread is about the post, whatever it is called."""
    sample, chosen = choice.sample, choice.columns.get(name)
    thread = choice.columns.get("thread", choice.columns.get("title"))
    if not thread or (chosen and plain_name(chosen).startswith("comment")):
        return
    others = candidates(sample, name, choice.free(), naming=post_name)
    varying = [
        header
        for header in ([chosen] if chosen else []) + others
        if sample.distinct(thread, header) > sample.distinct(thread)
    ]
    if varying:
        choice.columns[name] = varying[0]


def _take_unnamed(choice: _Choice) -> None:
    sample = choice.sample

    def unexplained() -> list[str]:
        return [each for each in choice.free() if not _SOMETHING_ELSE.search(each)]

    if "created" not in choice.columns:
        times = [each for each in unexplained() if values.are_times(sample.filled(each))]
        choice.take_if_alone("created", times)
    if "author" not in choice.columns:
        people = [
            each
            for each in unexplained()
            if values.are_handles(sample.filled(each))
            and sample.size / 4 < sample.distinct(each) < sample.count(each)
        ]
        choice.take_if_alone("author", people)
