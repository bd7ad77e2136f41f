"""FediBlockHole's merge beside ours, at 51%, with the cause of every difference.

python eval/denylists.py LIST.csv...
"""

import sys
from collections import defaultdict
from pathlib import Path

from fediblockhole import merge_blocklists
from fediblockhole.blocklists import parse_blocklist

from ponos.cli.output import print_table
from ponos.denylist.blocks import Severity
from ponos.denylist.build import build
from ponos.denylist.consensus import Policy, Verdict
from ponos.denylist.sources import Criteria, Source


def cause(verdict: Verdict | None, theirs: str | None, plan: str, spelt: int, sources: int) -> str:
    """`spelt` sources name the domain in just its normal form."""
    if not (verdict and verdict.is_listed):
        return "UNEXPLAINED: only theirs"
    if theirs is None:
        own = sum(vote.domain == verdict.block.domain for vote in verdict.votes.values())
        if 100 * own < 51 * sources:
            return "only ours: it needs the votes of a parent's blocks"
        return "only ours: it needs a spelling normalised" if spelt < own else "UNEXPLAINED"
    severities = {str(vote.severity) for vote in verdict.votes.values()}
    if len(severities) > 1 and Severity.parse(theirs) is not verdict.block.severity:
        return f"the votes are split: we take the majority's severity, and it the {plan}"
    return "UNEXPLAINED: severity"


def main(paths: list[Path]) -> None:
    sources = [Source(str(path)) for path in paths]
    ours = build({each: each.read() for each in sources}, Policy(), Criteria())
    verdicts = {each.block.domain: each for each in ours.verdicts}
    listed = {each.domain: str(each.severity) for each in ours.blocks}
    lists = [parse_blocklist(path.read_text("utf-8"), str(path), "csv") for path in paths]
    for plan in ("max", "min"):
        merged = merge_blocklists(lists, plan, 51, "pct").blocks
        theirs, found = (
            {name: str(block.severity) for name, block in merged.items()},
            defaultdict(list),
        )
        for domain in sorted(listed.keys() | theirs.keys()):
            spelt = sum(domain in each.blocks for each in lists)
            why = cause(verdicts.get(domain), theirs.get(domain), plan, spelt, len(paths))
            found["the same" if listed.get(domain) == theirs.get(domain) else why].append(domain)
        rows = [
            (why, str(len(own)), "" if why == "the same" else " ".join(own))
            for why, own in found.items()
        ]
        print_table(
            ("", "domains", ""), rows, f"Ours: {len(listed)}. Theirs, by {plan}: {len(theirs)}."
        )


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:])))
