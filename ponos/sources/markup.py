"""Turns the HTML that platforms serve back into what was typed."""

import html
import re
from collections.abc import Iterable

from selectolax.lexbor import LexborHTMLParser

_TAG = re.compile(
    r"</?(?:a|abbr|aside|b|blockquote|br|code|del|div|em|figure|h[1-6]|hr|i|img|li|ol|p|pre|s|"
    r"small|span|strike|strong|sub|sup|table|tbody|td|th|thead|tr|u|ul)(?:\s[^<>]*)?/?>",
    re.IGNORECASE,
)
_ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#\d{1,7}|#[xX][0-9a-fA-F]{1,6});")
_TYPED_SPACES = re.compile("&(#x200B|nbsp|#32);")  # Markdown editors leave these in plain text.
_BARE = re.compile(r"[<>]|&\s")
_TAGGED_SHARE = 0.04  # Fewer is what people who write about HTML come to.
# A quotation's heading names its author, and an image's caption gives only its size.
_NOT_TYPED = "script, style, aside.quote > .title, .lightbox .meta"


def is_html(texts: Iterable[str]) -> bool:
    """Whether a column is markup: some of it is, and the rest escapes what markup must."""
    count = tagged = escaped = bare = 0
    for text in texts:
        count += 1
        if _TAG.search(text):
            tagged += 1
        elif _BARE.search(text):
            bare += 1
        elif _ENTITY.search(_TYPED_SPACES.sub("", text)):
            escaped += 1
    return tagged + escaped > 2 * bare and (escaped > 0 or tagged >= _TAGGED_SHARE * count)


def without_markup(text: str) -> str:
    """For a column in which only some texts have tags, so that `a <b` stays as it is."""
    if _TAG.search(text) or "<!--" in text:
        return plain_text(text)
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def plain_text(markup: str) -> str:
    tree = LexborHTMLParser(markup)
    for node in reversed(tree.css(_NOT_TYPED)):
        node.decompose()
    for node in tree.css("a.mention:not(.hashtag)"):
        if node.text().startswith("@"):  # A reply names its parent's author, pseudonym or not.
            node.replace_with("@user")
    for node in tree.css("img.emoji"):
        node.replace_with(node.attributes.get("alt") or "")
    for node in tree.css("br"):
        node.replace_with("\n")
    for node in tree.css("p, div, li, pre, tr, h1, h2, h3, h4, h5, h6"):
        node.insert_before("\n\n")
        node.insert_after("\n\n")
    for node in reversed(tree.css("blockquote")):
        quoted = (f"> {line.strip()}" for line in node.text().splitlines() if line.strip())
        node.replace_with("\n\n" + "\n".join(quoted) + "\n\n")
    return re.sub(r"\n\s*\n", "\n\n", tree.text() or "").strip()
