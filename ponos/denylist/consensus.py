"""CARIAD's vote. Pure: it reads nothing and writes nothing."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from ponos.denylist.blocks import Block, Severity, digest_of, lineage, rule_for

POLICY = "CARIAD 1.0"

Status = Literal[
    "listed", "do not interact", "allowed", "awaiting review", "retracted", "below threshold"
]
Rules = dict[str, Block]


@dataclass(frozen=True)
class Policy:
    """With `approved`, a domain that the vote would list waits until it is among them.

    `previous` is what was listed last time; those need no new review.
    """

    threshold: float = 51
    do_not_interact: Sequence[Block] = ()
    allowed: Collection[str] = ()
    approved: Collection[str] | None = None
    previous: Collection[str] = ()


@dataclass(frozen=True)
class Verdict:
    """`block` is what is listed, or would be. `votes` are by source."""

    block: Block
    status: Status
    votes: Mapping[str, Block] = field(default_factory=dict)

    @property
    def is_listed(self) -> bool:
        return self.status in ("listed", "do not interact")


def name_starred(blocks: Iterable[Block], known: Mapping[str, str]) -> tuple[list[Block], int]:
    """The blocks that have, or can be given, a plain name; and how many cannot.

    Only a digest counts. Stars that merely fit a known name could hide another of that shape.
    """
    named, unknown = [], 0
    for block in blocks:
        if not block.is_starred:
            named.append(block)
        elif block.digest in known:
            named.append(replace(block, domain=known[block.digest or ""], obfuscate=True))
        else:
            unknown += 1
    return named, unknown


def digests_of(domains: Iterable[str]) -> dict[str, str]:
    plain = {name for domain in domains if "*" not in domain for name in lineage(domain)}
    return {digest_of(name): name for name in plain}


def rules_of(blocks: Iterable[Block]) -> Rules:
    """One block a domain. Of a source's repeats the harshest holds, as it would on its server."""
    rules: Rules = {}
    for block in sorted(blocks, key=lambda each: each.severity):
        milder = rules.get(block.domain, block)
        media, reports = (
            getattr(block, n) or getattr(milder, n) for n in ("reject_media", "reject_reports")
        )
        rules[block.domain] = replace(block, reject_media=media, reject_reports=reports)
    return rules


def decide(sources: Mapping[str, Rules], policy: Policy) -> list[Verdict]:
    """A verdict for each domain that anyone names, in order. Every source has one equal vote."""
    overrides, allowed = rules_of(policy.do_not_interact), dict.fromkeys(policy.allowed, True)
    verdicts = []
    for domain in sorted({*overrides, *policy.previous}.union(*sources.values())):
        rules = {name: rule_for(domain, own) for name, own in sources.items()}
        votes = {name: rule for name, rule in rules.items() if rule and rule.severity}
        is_carried = bool(votes) and 100 * len(votes) >= policy.threshold * len(sources)
        override = rule_for(domain, overrides) if is_carried else overrides.get(domain)
        status: Status = "retracted" if domain in policy.previous else "below threshold"
        if override or is_carried:
            is_new = policy.approved is not None and not (
                domain in policy.approved or domain in policy.previous
            )
            status = "do not interact" if override else "awaiting review" if is_new else "listed"
            status = "allowed" if rule_for(domain, allowed) else status
        block = replace(override, domain=domain) if override else _majority(domain, votes.values())
        verdicts.append(Verdict(block, status, votes))
    return verdicts


def _majority(domain: str, votes: Collection[Block]) -> Block:
    """The severity that most of the blockers chose, and the milder on a tie."""

    def most(choices: Iterable[bool]) -> bool:
        return 2 * sum(choices) > len(votes)

    if not votes:
        return Block(domain, Severity.NOOP)
    comments = Counter(sorted(each.comment for each in votes if each.comment)).most_common(1)
    suspends = most(each.severity is Severity.SUSPEND for each in votes)
    return Block(
        domain,
        Severity.SUSPEND if suspends else Severity.SILENCE,
        most(each.reject_media for each in votes),
        most(each.reject_reports for each in votes),
        comments[0][0] if comments else "",
        any(each.obfuscate for each in votes),
    )
