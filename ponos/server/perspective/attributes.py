"""Which of a request's attributes are answered, and by what."""

from collections.abc import Sequence
from pathlib import Path

from ponos.records import Comment
from ponos.runtime import Method
from ponos.server.errors import Refusal
from ponos.server.perspective.messages import AnalyzeRequest, invalid
from ponos.server.service import Service
from ponos.server.settings import ModelSettings, Scorer

_NAMED_CHARS = 500  # Notes travel in a header, and proxies refuse long ones.


def choose(asked: AnalyzeRequest, settings: ModelSettings) -> tuple[dict[str, float], list[str]]:
    """Those that will be answered, each with its threshold, and notes on the others."""
    thresholds = {}
    for name, parameters in asked.requested_attributes.items():
        if parameters and parameters.score_type not in ("PROBABILITY", "SCORE_TYPE_UNSPECIFIED"):
            raise invalid("UNSUPPORTED_SCORE_TYPE", "The only score type is PROBABILITY.")
        thresholds[name] = (parameters.score_threshold if parameters else None) or 0.0
    mapped = settings.mapped_attributes
    wanted = {name: threshold for name, threshold in thresholds.items() if name in mapped}
    unmapped = [name for name in thresholds if name not in mapped]
    if not (wanted or asked.drop_unsupported_attributes):
        raise _unknown(unmapped, list(mapped))
    notes = [f"{_listed(unmapped)}: not mapped to a model, so left out"] if unmapped else []

    known = settings.languages
    strange = [e for e in asked.language_codes if not {e, e.lower().split("-")[0]} & {*known}]
    if not (wanted and strange):
        return wanted, notes
    if not asked.drop_unsupported_attributes:
        raise _foreign(next(iter(wanted)), strange)
    return {}, [*notes, f"{_listed(list(wanted))}: not offered in {_listed(strange)}, so left out"]


async def scores_of(
    service: Service, attributes: Sequence[str], comments: Sequence[Comment]
) -> tuple[dict[str, list[float]], tuple[str, ...]]:
    """Each attribute's values, and the first comment's notes. No model runs twice."""
    served = service.model_for(comments[0].community)
    sources = {name: served.settings.mapped_attributes[name] for name in attributes}
    values: dict[Scorer, list[float]] = {}
    notes: tuple[str, ...] = ()
    for source in dict.fromkeys(sources.values()):
        if isinstance(source, Path):
            values[source] = await served.removal_chances(source, [e.text for e in comments])
        else:
            found = await service.score(comments, Method.AUTO, words=False)
            values[source], notes = [each.ponos for each in found], found[0].notes
    return {name: values[source] for name, source in sources.items()}, notes


def _listed(names: Sequence[str]) -> str:
    listed = ", ".join(repr(name) if not name.isidentifier() else name for name in names)
    listed = listed.encode("ascii", "backslashreplace").decode()
    return listed if len(listed) <= _NAMED_CHARS else f"{listed[:_NAMED_CHARS]}..."


def _unknown(names: Sequence[str], offered: Sequence[str]) -> Refusal:
    flag = "--toxicity ponos" if names[0] == "TOXICITY" else f"--attribute {names[0]}=ponos"
    return invalid(
        "UNKNOWN_ATTRIBUTE",
        f"Not mapped to a model here: {_listed(names)}. Offered: {', '.join(offered)}. PONOS is "
        "the share of replies expected to condemn the comment. The operator can map an attribute "
        f"to it, as in `ponos serve {flag}`, or to a model from `ponos share train`.",
    )


def _foreign(attribute: str, languages: Sequence[str]) -> Refusal:
    return invalid(
        "LANGUAGE_NOT_SUPPORTED_BY_ATTRIBUTE",
        f"Attribute {attribute} does not support request languages: {', '.join(languages)}",
        languageNotSupportedByAttributeError={
            "requestedLanguages": languages,
            "attribute": attribute,
        },
    )
