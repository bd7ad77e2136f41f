"""What a domain block is, and how names and severities are written."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Self, TypeVar

import idna

T = TypeVar("T")

MASTODON_FIELDS = (
    "domain",
    "severity",
    "reject_media",
    "reject_reports",
    "public_comment",
    "obfuscate",
)

_NAME = re.compile(r"(?:(?!-)[a-z0-9_-]{1,63}\.)*(?!\d+$)[a-z0-9-]{2,63}|\d+(?:\.\d+){3}")
_ADDRESS = re.compile(r"^https?://|(?::\d+)?/*$", re.IGNORECASE)
_WILDCARD = re.compile(r"^\*?\.")
_LONGEST_NAME = 253


class Severity(IntEnum):
    NOOP = 0
    SILENCE = 1
    SUSPEND = 2

    def __str__(self) -> str:
        return self.name.lower()

    @classmethod
    def parse(cls, text: object) -> Self:
        """Mastodon's pages say "limit" for what its files call `silence`."""
        word = str(text).strip().upper()
        word = "SILENCE" if word == "LIMIT" else word
        if word not in cls.__members__:
            raise ValueError(f"{text!r:.40} is not one of noop, silence, suspend")
        return cls[word]


@dataclass(frozen=True)
class Block:
    """`domain` may be starred, and then only its `digest` can tell which it is."""

    domain: str
    severity: Severity = Severity.SUSPEND
    reject_media: bool = False
    reject_reports: bool = False
    comment: str = ""
    obfuscate: bool = False
    digest: str | None = None

    @property
    def is_starred(self) -> bool:
        return "*" in self.domain


def normalise(text: str) -> str:
    """Lower case, in ASCII, with no trailing dot and no `*.`: a block covers subdomains anyway."""
    try:
        # Not `idna.encode`, which refuses the emoji domains that exist.
        name = idna.uts46_remap(_ADDRESS.sub("", text.strip()), std3_rules=False)
    except idna.IDNAError:
        name = ""
    name = _WILDCARD.sub("", name).removesuffix(".")
    if "*" in name and not re.search(r"[\s/@,]", name):
        return name
    name = ".".join(
        label if label.isascii() else "xn--" + label.encode("punycode").decode()
        for label in name.split(".")
    )
    if len(name) > _LONGEST_NAME or not _NAME.fullmatch(name):
        raise ValueError(f"{text!r:.80} is not a domain")
    return name


def lineage(domain: str) -> Iterator[str]:
    """The domain, then each of its parents."""
    while domain:
        yield domain
        domain = domain.partition(".")[2]


def rule_for(domain: str, rules: Mapping[str, T]) -> T | None:
    """As in Mastodon, a rule covers subdomains, and the longest match wins."""
    return next((rules[name] for name in lineage(domain) if name in rules), None)


def digest_of(domain: str) -> str:
    return hashlib.sha256(domain.encode()).hexdigest()
