"""Estimates from a stratified sample that was drawn and labelled elsewhere."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from ponos.audit.estimation import Sample, plain_prevalence, prevalence
from ponos.audit.sheets import LABEL
from ponos.errors import InputError
from ponos.stats.scores import Estimate
from ponos.tables import Column, ReadOptions, cells, read_table
from ponos.text.features import Ints

_VAST = 10**12


def estimate_table(
    path: Path, options: ReadOptions | None = None, *, equal_strata: bool = False
) -> dict[str, dict[str, Estimate]]:
    """For each `group`: the prevalence, and the paper's equations with "?" read each way."""
    columns = (
        Column("stratum", cells.identifier, required=True, aliases=("bin",)),
        LABEL,
        Column("size", cells.integer, required=not equal_strata, aliases=("stratum_size",)),
        Column("group", cells.identifier),
    )
    counts: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    sizes: dict[tuple[str, str], int] = {}
    for row in read_table(path, columns, options):
        group, size = row["group"] or "all", _VAST if equal_strata else row["size"]
        if sizes.setdefault((group, row["stratum"]), size) != size:
            raise row.error(f"the stratum {row['stratum']!r} had another size in an earlier row")
        own = counts[group][row["stratum"]]
        own[row["label"] or "?"] += 1
        if own.total() > size:
            raise row.error(f"the stratum {row['stratum']!r} has more rows than its size, {size}")
    if not counts:
        raise InputError(f"{path} has no rows")

    found = {}
    for group, strata in sorted(counts.items()):
        yes, no, unsure = (np.array([e[k] for e in strata.values()]) for k in ("yes", "no", "?"))
        if not (yes + no).all():
            name = list(strata)[int(np.argmin(yes + no))]
            raise InputError(f"{path}: the stratum {name!r} of {group} has no yes and no no")
        own_sizes = np.array([sizes[group, name] for name in strata])
        found[group] = _estimates(own_sizes, yes, no, unsure)
    return found


def _estimates(sizes: Ints, yes: Ints, no: Ints, unsure: Ints) -> dict[str, Estimate]:
    unordered, every = np.zeros(len(sizes)), yes + no + unsure
    return {
        "prevalence": prevalence(Sample(sizes, unordered, yes + no, yes)),
        "if_undecided_were_no": plain_prevalence(Sample(sizes, unordered, every, yes)),
        "if_undecided_were_yes": plain_prevalence(Sample(sizes, unordered, every, yes + unsure)),
    }
