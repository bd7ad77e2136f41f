"""A study's report, as JSON and as a page that a regulator can read."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from ponos.audit.estimation import bounds, difference
from ponos.audit.findings import Rates, findings, tally
from ponos.audit.study import Study
from ponos.errors import InputError
from ponos.reports import write_report
from ponos.stats.scores import Estimate

MEASURES = ("prevalence", "precision", "recall")


def summarise(study: Study, earlier: Study | None = None) -> dict[str, Any]:
    found, strata, drawn = findings(study), study.strata, study.drawn()
    counts = {each: tally(drawn, [each], len(strata.sizes)).tolist() for each in ("yes", "no", "?")}
    summary = asdict(found) | asdict(found.rates)
    del summary["rates"]
    summary["strata"] = [
        {"size": int(size), "scores": [float(low), float(high)]}
        | {k: v[at] for k, v in counts.items()}
        for at, (size, low, high) in enumerate(
            zip(strata.sizes, strata.lows, strata.highs, strict=True)
        )
    ]
    summary["about"] = study.about.model_dump(mode="json")
    if earlier:
        summary["against"] = _compare(study, found.rates, earlier)
    return summary


def write_audit_report(summary: dict[str, Any], path: Path) -> None:
    title = "Audit of a moderation system"
    write_report(path, "audit/report.html", title=title, measures=MEASURES, shown=shown, **summary)


def shown(estimate: dict[str, Any] | None, sign: str = "") -> str:
    """An estimate of a summary, in percent."""
    if not estimate:
        return "-"
    low, high = estimate["interval"]
    return f"{estimate['value']:{sign}.2%} ({low:{sign}.2%} to {high:{sign}.2%})"


def _compare(study: Study, rates: Rates, earlier: Study) -> dict[str, Any]:
    now, then = study.about, earlier.about
    if now.question != then.question:
        raise InputError(
            f"the two studies asked different things: {now.question!r}, {then.question!r}"
        )
    if (now.visible.sha256, now.design.seed) == (then.visible.sha256, then.design.seed):
        raise InputError("the two studies drew the same items, so they cannot be compared")
    before, compared = findings(earlier), {}
    for name in MEASURES:
        pair: list[Estimate | None] = [getattr(each, name) for each in (rates, before.rates)]
        if pair[0] and pair[1]:
            low, high = bounds(change := difference(pair[0], pair[1]))
            verdict = "rose" if low > 0 else "fell" if high < 0 else "no clear change"
            compared[name] = {
                "before": asdict(pair[1]),
                "change": asdict(change),
                "verdict": verdict,
            }
    return {"study": earlier.path.name, "status": before.status, "measures": compared}
