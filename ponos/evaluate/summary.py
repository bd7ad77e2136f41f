"""The benchmark's findings in plain words, each beside its trivial baseline."""

from collections.abc import Iterator, Mapping

from ponos.datasets.definition import definition
from ponos.evaluate.baselines import CONSTANT, NOISE_FLOOR, PROFANITY
from ponos.evaluate.benchmark import Results
from ponos.evaluate.systems import Systems
from ponos.stats.scores import Estimate


def summarise(results: Results, systems: Systems) -> list[str]:
    """Every system's main result, then the first predictor's and the first labeller's checks."""
    predictors, labellers = list(systems.predictors), [each.name for each in systems.labellers]
    findings = [" ".join(_predicting(results, name)) for name in predictors]
    findings += [" ".join(_labelling(results, name)) for name in labellers]
    for name in (*predictors[:1], *labellers[:1]):
        findings.append(" ".join(_checks(results, name)))
    return list(filter(None, findings))


def _predicting(results: Results, name: str) -> Iterator[str]:
    key = "predictors_human" if "predictors_human" in results.tables else "predictors_measured"
    own, constant, floor = (_cell(results, key, e, "mse") for e in (name, CONSTANT, NOISE_FLOOR))
    gain = _cell(results, key, name, "mse_less_constant")
    guess = f"always guessing {results.constant:.2f}"
    if not (own and constant and gain):
        yield f"No comment has enough labelled replies to compare {name} with {guess}:"
        yield f"a comment needs {definition().min_replies}."
    else:
        if gain.interval is None:
            yield f"It cannot be told whether {name} predicts PONOS better than {guess}"
            yield f"({gain.note})."
        else:
            yield f"At predicting PONOS, {name} is {_verdict(gain.interval)} {guess}."
        yield f"Its mean squared error is {own.value:.3f}, against {constant.value:.3f}"
        yield f"on {results.comments:,} comments."
        if floor and gain.interval:
            yield f"A perfect predictor would have about {floor.value:.3f}."
    row = results.tables["predictors_auc"].rows.get(name, {})
    if (pooled := row.get("pooled")) and pooled.interval:
        yield f"It ranks the comments that drew condemnation with an AUC of {pooled.value:.2f},"
        yield "where chance gives 0.50."
        # Pooling flatters a system that can tell the sources apart.
        apart = [
            cell.value for key, cell in row.items() if key != "pooled" and cell and cell.interval
        ]
        if len(apart) > 1:
            yield f"Within one source, that is from {min(apart):.2f} to {max(apart):.2f}."


def _verdict(difference: tuple[float, float]) -> str:
    low, high = difference
    return "better than" if high < 0 else "worse than" if low > 0 else "not clearly better than"


def _labelling(results: Results, name: str) -> Iterator[str]:
    own, constant = (_cell(results, "labellers", e, "f1_negative") for e in (name, CONSTANT))
    if own and constant:
        yield f"{name} finds the replies that condemn with an F1 of {_shown(own, '.2f')},"
        yield f"against {constant.value:.2f} for saying that all do."
    own, constant = (_cell(results, "labellers_ponos", e, "mae") for e in (name, CONSTANT))
    if own and constant:
        yield f"The PONOS that {name} measures is off by {_shown(own, '.2f')} on average,"
        yield f"and the constant by {constant.value:.2f}."


def _checks(results: Results, name: str) -> Iterator[str]:
    if rebukes := _cell(results, "labellers_football", name, "auc"):
        yield f"{name} tells a rebuke from a reply that joins in abuse with an AUC of"
        yield f"{_shown(rebukes, '.2f')}, where chance gives 0.50."
    right, words = (_cell(results, "behaviour", "all", each) for each in (name, PROFANITY.name))
    if right and words:
        yield f"Of two comments that differ in one way, {name} puts the worse one clearly higher"
        yield f"{_shown(right)} of the time, and a profanity filter {words.value:.0%}."
    aae, other = (_cell(results, "bias_dialect", name, each) for each in ("aae", "other"))
    if aae and other:
        yield f"{name} flags {_shown(aae)} of inoffensive tweets in African-American English,"
        yield f"and {other.value:.0%} of others."


def _cell(results: Results, table: str, row: str, column: str) -> Estimate | None:
    rows: Mapping[str, Mapping[str, Estimate | None]]
    rows = results.tables[table].rows if table in results.tables else {}
    return rows.get(row, {}).get(column)


def _shown(estimate: Estimate, style: str = ".0%") -> str:
    return f"{estimate.value:{style}}" + (f" ({estimate.note})" if estimate.note else "")
