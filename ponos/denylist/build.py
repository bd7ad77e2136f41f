"""Builds the list: who has a say, what they say, and what is written."""

import hashlib
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from ponos.denylist.blocks import MASTODON_FIELDS, Block, Severity, rule_for
from ponos.denylist.consensus import (
    POLICY,
    Policy,
    Verdict,
    decide,
    digests_of,
    name_starred,
    rules_of,
)
from ponos.denylist.formats import Listing
from ponos.denylist.sources import Criteria, Source
from ponos.errors import InputError
from ponos.support.files import atomic_file
from ponos.tables import write_table

_log = logging.getLogger(__name__)

Format = Literal["mastodon", "fediblockhole", "text"]

_MASTODON_MOST_ROWS = 20_000
_AUDIT_COLUMNS = {
    "domain": str,
    "status": str,
    "severity": str,
    "votes": int,
    "sources": int,
    "suspended_by": str,
    "silenced_by": str,
    "labels": str,
    "policy": str,
}


@dataclass(frozen=True)
class Denylist:
    """`starred` counts each voter's starred names that no digest revealed: votes that are lost."""

    verdicts: list[Verdict]
    voters: list[str]
    excluded: dict[str, str]
    starred: dict[str, int]
    policy: Policy

    @property
    def blocks(self) -> list[Block]:
        return [each.block for each in self.verdicts if each.is_listed]

    @property
    def version(self) -> str:
        """The rules, and a fingerprint of what they gave."""
        content = "".join(f"{each.domain} {each.severity}\n" for each in self.blocks)
        fingerprint = hashlib.sha256(content.encode()).hexdigest()[:8]
        return f"{POLICY}, {self.policy.threshold:g}% of {len(self.voters)}, list {fingerprint}"

    def summary(self) -> dict[str, Any]:
        listed, previous = {each.domain for each in self.blocks}, set(self.policy.previous)
        return {
            "domains": len(listed),
            "severities": dict(Counter(str(each.severity) for each in self.blocks)),
            "sources": len(self.voters),
            "excluded_sources": [f"{name}: {why}" for name, why in self.excluded.items()],
            "unmatched_starred_names": sum(self.starred.values()),
            "added": len(listed - previous),
            "retracted": sorted(previous - listed),
            "awaiting_review": [
                v.block.domain for v in self.verdicts if v.status == "awaiting review"
            ],
            "policy": self.version,
        }


def build(listings: Mapping[Source, Listing], policy: Policy, criteria: Criteria) -> Denylist:
    named = [each.domain for listing in listings.values() for each in listing.blocks]
    named += [each.domain for each in policy.do_not_interact] + [*policy.allowed, *policy.previous]
    known = digests_of(named + [source.domain for source in listings if source.domain])
    overrides, hidden = name_starred(policy.do_not_interact, known)
    if hidden:
        _log.warning("%d starred names of the do-not-interact list match no digest", hidden)
    policy = replace(policy, do_not_interact=overrides)

    rules, starred, excluded = {}, {}, {}
    for source, listing in listings.items():
        blocks, starred[source.name] = name_starred(listing.blocks, known)
        has_blocks = any(each.severity for each in listing.blocks)
        if fault := criteria.fault(source) or (None if has_blocks else "it has no blocks"):
            excluded[source.name] = fault
        else:
            rules[source.name] = rules_of(blocks)
    # By one vote of all the others: a second round would let a faction vote its rivals out in turn.
    first = {each.block.domain: True for each in decide(rules, policy) if each.is_listed}
    for source in listings:
        if source.name in rules and source.domain and rule_for(source.domain, first):
            excluded[source.name] = "it is itself listed"
            del rules[source.name]
    for name, why in excluded.items():
        _log.warning("%s has no vote: %s", name, why)
    if not rules:
        raise InputError("no source meets the criteria, so there is no vote")

    lost = {name: count for name, count in starred.items() if count and name in rules}
    for name, count in lost.items():
        _log.warning("%s: %d starred names match no digest, and cast no vote", name, count)
    denylist = Denylist(decide(rules, policy), list(rules), excluded, lost, policy)
    listed = {each.domain: each for each in denylist.blocks}
    for domain in policy.allowed:
        if parent := rule_for(domain, listed):
            _log.warning("%s is allowed, but the block on %s covers it", domain, parent.domain)
    return denylist


def write_list(path: Path, blocks: Sequence[Block], file_format: Format) -> None:
    if file_format == "text":
        suspended = [each.domain for each in blocks if each.severity is Severity.SUSPEND]
        if milder := len(blocks) - len(suspended):
            _log.warning("A bare list means suspend, so %d milder blocks are left out", milder)
        with atomic_file(path) as draft:
            lines = suspended or ["# No domain is listed."]
            draft.write_text("".join(f"{each}\n" for each in lines), "utf-8", newline="\n")
        return
    if file_format == "mastodon" and len(blocks) > _MASTODON_MOST_ROWS:
        raise InputError(
            f"{len(blocks):,} domains are listed, and Mastodon imports {_MASTODON_MOST_ROWS:,} at "
            "most; raise --threshold, or use --format fediblockhole and `ponos denylist sync`"
        )
    header = ["#" * (file_format == "mastodon") + name for name in MASTODON_FIELDS]
    rows = (dict(zip(header, _cells(each), strict=True)) for each in blocks)
    write_table(path, dict.fromkeys(header, str), rows)


def write_audit(path: Path, denylist: Denylist) -> None:
    """A row for every domain that anyone names, listed or not."""
    version = denylist.version

    def row(verdict: Verdict) -> dict[str, Any]:
        def voters(severity: Severity) -> str:
            return " ".join(
                name for name, vote in verdict.votes.items() if vote.severity is severity
            )

        comments = {each.comment for each in (verdict.block, *verdict.votes.values())} - {""}
        return {
            "domain": verdict.block.domain,
            "status": verdict.status,
            "severity": str(verdict.block.severity),
            "votes": len(verdict.votes),
            "sources": len(denylist.voters),
            "suspended_by": voters(Severity.SUSPEND),
            "silenced_by": voters(Severity.SILENCE),
            "labels": " | ".join(sorted(comments)),
            "policy": version,
        }

    write_table(path, _AUDIT_COLUMNS, map(row, denylist.verdicts))


def _cells(block: Block) -> list[str]:
    media, reports, obfuscate = (
        str(each).lower() for each in (block.reject_media, block.reject_reports, block.obfuscate)
    )
    return [block.domain, str(block.severity), media, reports, block.comment, obfuscate]
