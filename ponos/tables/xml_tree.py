"""Reads an XML document as the objects and lists that the same data would be in JSON."""

import codecs
import io
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ponos.errors import InputError
from ponos.tables.columns import ReadOptions
from ponos.tables.encoding import head_text, open_text
from ponos.tables.json_rows import MAX_DOCUMENT_CHARS

MAX_DEPTH = 200
_START = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|[A-Za-z][\w:.-]*(\s+[\w:.-]+\s*=|\s*>\s*<))")
_DECLARED_ENCODING = re.compile(r"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# XML forbids these, and WordPress and Disqus write whatever a commenter pasted.
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def looks_like_xml(path: Path) -> bool:
    return bool(_START.match(head_text(path)))


def read_xml(path: Path, options: ReadOptions, listed: Collection[str] = ()) -> Any:
    """The root's content. Names keep their prefixes, as in `wp:comment`.

    An element with content of its own is put in a list if its name is `listed`, or ever repeats.
    """
    with open_text(path, options.encoding or _declared_encoding(path)) as file:
        text = file.read(MAX_DOCUMENT_CHARS + 1)
    if len(text) > MAX_DOCUMENT_CHARS:
        raise InputError(f"{path}: over the limit of {MAX_DOCUMENT_CHARS:,} characters for XML")
    try:
        root, repeated = _parse(path, _CONTROLS.sub("", text).lstrip())
    except DefusedXmlException:
        raise InputError(f"{path}: XML that declares entities is refused as unsafe") from None
    except ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from error
    return _value(root, repeated, listed)


def _declared_encoding(path: Path) -> str | None:
    """None for Unicode, which is detected: editors that save it otherwise keep the declaration."""
    declared = _DECLARED_ENCODING.match(head_text(path))
    try:
        name = codecs.lookup(declared[1]).name if declared else "utf-8"
    except LookupError:
        raise InputError(f"{path}: declares an unknown encoding; pass --encoding") from None
    return None if name.startswith("utf") else name


def _parse(path: Path, text: str) -> tuple[Element, set[tuple[str, str]]]:
    """The root, and each pair of an element's name and a name that repeats inside it."""
    prefixes: dict[str, str] = {}
    repeated: set[tuple[str, str]] = set()
    depth = 0

    def prefixed(name: str) -> str:
        space, _, local = name.lstrip("{").rpartition("}")
        return f"{prefixes[space]}:{local}" if prefixes.get(space) else local

    for event, item in iterparse(io.StringIO(text), ("start-ns", "start", "end")):
        if event == "start-ns":
            prefixes.setdefault(item[1], item[0])
        elif event == "start":
            if (depth := depth + 1) > MAX_DEPTH:
                raise InputError(f"{path}: XML is nested over {MAX_DEPTH} levels deep")
        else:
            depth -= 1
            item.tag = prefixed(item.tag)
            item.attrib = {prefixed(name): value for name, value in item.attrib.items()}
            counts = Counter(child.tag for child in item)
            repeated.update((item.tag, tag) for tag, count in counts.items() if count > 1)
    return item, repeated


def _value(element: Element, repeated: set[tuple[str, str]], listed: Collection[str]) -> Any:
    has_text = bool(element.text and element.text.strip())
    if not len(element) and not element.attrib:
        return element.text
    fields: dict[str, Any] = dict(element.attrib)
    if has_text:
        fields["#text"] = "".join(element.itertext())
    for child in element:
        value = _value(child, repeated, listed)
        if (element.tag, child.tag) in repeated or (child.tag in listed and len(child)):
            if not isinstance(fields.get(child.tag), list):
                fields[child.tag] = []
            fields[child.tag].append(value)
        else:
            fields[child.tag] = value
    return fields
