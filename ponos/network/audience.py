"""A community, as the network reads it: its name, and a line about it."""

from collections.abc import Mapping

from ponos.text.cleaning import community_name

_ANYONE = "anyone"


def audience_text(community: str, about: str) -> str:
    return ": ".join(filter(None, (community_name(community), about.strip()))) or _ANYONE


def known_line(community: str, lines: Mapping[str, str]) -> str:
    return lines.get(community_name(community), "")
