"""Brings a server's blocks in line with a list, touching only those that ponos made.

Its blocks are known by their private comment, so the server itself is the only state: a run
that was cut off is finished by the next, from any machine.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from ponos.denylist.admin_api import AdminApi, Standing
from ponos.denylist.blocks import Block, rule_for
from ponos.denylist.consensus import rules_of
from ponos.errors import RemoteError
from ponos.manifest import short_hash
from ponos.support.progress import progress

MOST_CHANGES = 25
_MOST_LIFTED_SHARE, _FEW = 0.25, 3


@dataclass
class Plan:
    """`kept` gives the reason for each listed domain that is left as it is, though it differs."""

    name: str
    owned: int = 0
    create: list[Block] = field(default_factory=list)
    update: list[tuple[Standing, Block]] = field(default_factory=list)
    lift: list[Standing] = field(default_factory=list)
    kept: dict[str, str] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)

    @property
    def changes(self) -> int:
        return len(self.create) + len(self.update) + len(self.lift)

    @property
    def mass_change(self) -> str | None:
        if self.changes > MOST_CHANGES:
            return f"it makes {self.changes:,} changes, over {MOST_CHANGES}"
        if len(self.lift) > max(_FEW, _MOST_LIFTED_SHARE * self.owned):
            return f"it lifts {len(self.lift)} of its {self.owned} blocks"
        return None


def mark_of(name: str, block: Block) -> str:
    """It ends in a hash of the block, so a block that an admin has edited becomes theirs."""
    fields = block.severity.value, block.reject_media, block.reject_reports, block.obfuscate
    return f"Managed by ponos as {name!r} ({short_hash(repr((*fields, block.comment)))})"


def plan_sync(listed: Iterable[Block], standing: Sequence[Standing], name: str) -> Plan:
    wanted = rules_of(replace(each, digest=None) for each in listed)
    ours = {e.block.domain: e for e in standing if e.private_comment == mark_of(name, e.block)}
    theirs = {each.block.domain: each.block for each in standing if each.block.domain not in ours}
    plan = Plan(name, len(ours), lift=[ours[each] for each in sorted(ours.keys() - wanted.keys())])
    in_force = dict(theirs)
    for domain in sorted(wanted, key=lambda each: (each.count("."), each)):  # Parents first.
        block, cover = wanted[domain], rule_for(domain, in_force)
        if domain in theirs:
            if theirs[domain].severity is not block.severity:
                plan.kept[domain] = f"the server has its own {theirs[domain].severity}"
            continue
        if domain in ours:
            if ours[domain].block != block:
                plan.update.append((ours[domain], block))
        elif cover and cover.severity >= block.severity:
            if cover.severity > block.severity:
                plan.kept[domain] = f"the {cover.severity} of {cover.domain} covers it"
            continue
        else:
            plan.create.append(block)
        in_force[domain] = block
    return plan


def apply(plan: Plan, api: AdminApi) -> None:
    """Lifts go first: Mastodon refuses a block that a parent's still covers. One that it refuses
    anyway moves to `kept` or `refused`, and does not hold up the rest."""
    with progress("Changing blocks", plan.changes) as advance:
        for standing in plan.lift:
            api.lift(standing.id)
            advance(1)
        for standing, block in plan.update:
            api.update(standing.id, block, mark_of(plan.name, block))
            advance(1)
        for block in list(plan.create):
            try:
                api.create(block, mark_of(plan.name, block))
            except RemoteError as error:
                if error.status != 422:
                    raise
                plan.create.remove(block)
                if "existing_domain_block" in error.body:
                    plan.kept[block.domain] = "the server says that a block already covers it"
                else:
                    plan.refused[block.domain] = error.body[:200]
            advance(1)
