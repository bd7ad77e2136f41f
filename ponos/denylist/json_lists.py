"""Lists of blocks in JSON: an array of them, or a server's settings, which hold such arrays."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ponos.denylist.states import STATE_FIELDS
from ponos.denylist.table_lists import COLUMNS, Entries
from ponos.errors import InputError
from ponos.tables.columns import header_key
from ponos.tables.encoding import open_text

# Where an array stands, the fields that this gives its entries, and the entries.
_Array = tuple[str, dict[str, Any], list[Any]]

_SUSPEND, _SILENCE = {"severity": "suspend"}, {"severity": "silence"}
# The names under which Pleroma and Misskey list domains, and what each does to them.
_POLICIES: dict[str, dict[str, Any]] = {
    "reject": _SUSPEND,
    "blockedHosts": _SUSPEND,
    "followers_only": _SILENCE,
    "federated_timeline_removal": _SILENCE,
    "silencedHosts": _SILENCE,
    "media_removal": {"severity": "noop", "reject_media": True},
    "report_removal": {"severity": "noop", "reject_reports": True},
}
# Lemmy's and Pixelfed's. Deeper in a document, these words are as often about people.
_TOP_POLICIES = {"blocked": _SUSPEND, "banned": _SUSPEND, "unlisted": _SILENCE}
# Where Lemmy and Pixelfed put a page of all the servers that they know.
_PAGES = ("federated_instances", "items", "data")
# By `header_key`, each field's names in order of preference.
_NAMES = {each.name: list(map(header_key, (each.name, *each.aliases))) for each in COLUMNS}
_NAMES["severity"].append("level")


def json_entries(path: Path, encoding: str | None) -> Entries:
    with open_text(path, encoding) as file:
        text = file.read()
    try:
        arrays = list(_arrays(_parse(text)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error
    if not arrays:
        raise InputError(
            f"{path}: JSON, but not a list of blocks as Mastodon, GoToSocial, Pleroma, Misskey, "
            "Pixelfed, Lemmy or RapidBlock writes one"
        )
    for name, given, entries in arrays:
        for number, entry in enumerate(entries, 1):
            yield f"{name} entry {number}".strip(), given | _fields(entry)


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.split("\n") if line.strip()]


def _arrays(document: Any) -> Iterator[_Array]:
    if isinstance(document, list):
        yield "", {}, document
    elif "domain" in document or "isBlocked" in document:
        yield "", {}, [document]
    elif isinstance(blocks := document.get("blocks"), dict):  # RapidBlock's, by domain.
        entries = [{"domain": k} | (v if isinstance(v, dict) else {}) for k, v in blocks.items()]
        yield "blocks", {"is_blocked": False}, entries
    elif isinstance(lemmy := document.get("federated_instances"), dict):
        yield "blocked", _SUSPEND, _array(lemmy, "blocked")
    else:
        for name, given in _TOP_POLICIES.items():
            if isinstance(document.get(name), list):
                yield name, given, document[name]
        for name in _PAGES:
            if (page := _array(document, name)) and all(map(_names_a_server, page)):
                yield name, {"blocked": False}, page
        yield from _policies(document)


def _array(node: dict[str, Any], name: str) -> list[Any]:
    return array if isinstance(array := node.get(name), list) else []


def _names_a_server(entry: Any) -> bool:
    return isinstance(entry, dict) and "domain" in _fields(entry)


def _policies(node: Any) -> Iterator[_Array]:
    """Wherever they stand: a configuration, NodeInfo and a server's settings nest them apart."""
    if isinstance(node, list):
        for inner in node:
            yield from _policies(inner)
    if not isinstance(node, dict):
        return
    if isinstance(pair := node.get("tuple"), list) and len(pair) == 2:
        node = {str(pair[0]).lstrip(":"): pair[1]}
    elif "key" in node and "value" in node:
        node = {str(node["key"]).lstrip(":"): node["value"]}
    for name, inner in node.items():
        if name in _POLICIES and isinstance(inner, list):
            yield name, _POLICIES[name], inner
        elif name == "mrf_simple" or not name.startswith("mrf_"):  # Others reject words or types.
            yield from _policies(inner)


def _fields(entry: Any) -> dict[str, Any]:
    if not isinstance(entry, dict):
        return {"domain": entry}
    if isinstance(pair := entry.get("tuple"), list):
        return dict(zip(("domain", "public_comment"), pair, strict=False))
    if isinstance(server := entry.get("instance"), dict):  # Lemmy 1 puts any block beside it.
        return {"domain": server.get("domain"), "blocked": bool(entry.get("blocked"))}
    found = {header_key(name): value for name, value in entry.items()}
    # The preferred name comes last, and so stands.
    fields = {
        field: found[key] for field, keys in _NAMES.items() for key in keys[::-1] if key in found
    }
    if "domain" not in found and fields.keys().isdisjoint(("severity", *STATE_FIELDS)):
        return {}  # A `host` with no word of a block is from some directory of servers.
    return fields
