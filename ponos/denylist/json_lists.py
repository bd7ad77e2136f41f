"""Lists of blocks in JSON: Mastodon's and GoToSocial's, Pleroma's `mrf_simple`, and Misskey's."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ponos.errors import InputError
from ponos.tables.encoding import open_text

_SILENCE = {"severity": "silence"}
# The names under which Pleroma and Misskey list domains, and what each does to them.
_POLICIES: dict[str, dict[str, Any]] = {
    "reject": {},
    "blockedHosts": {},
    "followers_only": _SILENCE,
    "federated_timeline_removal": _SILENCE,
    "silencedHosts": _SILENCE,
    "media_removal": {"severity": "noop", "reject_media": True},
    "report_removal": {"severity": "noop", "reject_reports": True},
}


def json_entries(path: Path, encoding: str | None) -> Iterator[tuple[str, dict[str, Any]]]:
    """Where each entry stands, and its fields."""
    with open_text(path, encoding) as file:
        text = file.read()
    try:
        data = _parse(text)
        data = [data] if isinstance(data, dict) and "domain" in data else data
        policies = [("", data)] if isinstance(data, list) else list(_policies(data))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from error
    if not policies:
        raise InputError(f"{path}: JSON, but not a list of blocks, nor Pleroma's or Misskey's")
    for policy, entries in policies:
        for number, entry in enumerate(entries, 1):
            yield f"{policy} entry {number}".strip(), _POLICIES.get(policy, {}) | _fields(entry)


def _parse(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [json.loads(line) for line in text.split("\n") if line.strip()]


def _policies(node: Any) -> Iterator[tuple[str, list[Any]]]:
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
            yield name, inner
        elif name == "mrf_simple" or not name.startswith("mrf_"):  # Others reject words or types.
            yield from _policies(inner)


def _fields(entry: Any) -> dict[str, Any]:
    if not isinstance(entry, dict):
        return {"domain": entry}
    if isinstance(pair := entry.get("tuple"), list):
        return dict(zip(("domain", "public_comment"), pair, strict=False))
    fields = {str(name).lstrip("#").lower(): value for name, value in entry.items()}
    others = [fields[name] for name in ("action", "majority_action", "level") if name in fields]
    return {"severity": others[0]} | fields if others else fields
