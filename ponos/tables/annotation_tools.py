"""Takes off what MTurk and Label Studio wrap around the table that they were given."""

from collections.abc import Iterator, Sequence
from typing import Any

_INPUT, _ANSWER = "input.", "answer."


def plain_headers(header: Sequence[object]) -> Sequence[object]:
    """MTurk's `Input.reply` is `reply`, and its `Answer.category.label` is `label`.

    The task's own `Title` is no post's, and a label among the inputs is no worker's.
    """
    names = [str(each).strip().lower() for each in header]
    inputs = {name.removeprefix(_INPUT) for name in names if name.startswith(_INPUT)}
    answers = [name for name in names if name.startswith(_ANSWER)]
    if not (inputs and answers):
        return header

    def plain(name: str) -> str | None:
        if name in ("title", "input.label"):
            return None
        if name not in answers:
            return name.removeprefix(_INPUT)
        if len(answers) == 1 or name.endswith((".label", ".taskanswers")):
            return "label"
        field = name.removeprefix(_ANSWER)
        return None if field in inputs else field

    return list(map(plain, names))


def plain_records(record: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A Label Studio task gives a record for each annotation, as in its CSV; any other, itself."""
    data, annotations = record.get("data"), record.get("annotations", record.get("completions"))
    if not (isinstance(data, dict) and isinstance(annotations, list)):
        yield record
        return
    for annotation in _objects(annotations) or [{}]:
        person = annotation.get("completed_by")
        yield {
            "id": record.get("id"),
            **{name: value for name, value in data.items() if name != "label"},  # Not a vote.
            "annotator": person.get("id") if isinstance(person, dict) else person,
            "was_cancelled": annotation.get("was_cancelled"),
            **_answers(_objects(annotation.get("result"))),
        }


def _answers(results: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each by its question's name. If there is only one choice to make, that is the label."""
    choices = [each for each in results if each.get("type") in ("choices", "taxonomy")]
    named = {str(each.get("from_name")): each.get("value") for each in choices}
    return named if len(named) > 1 else named | {"label": next(iter(named.values()), None)}


def _objects(items: Any) -> list[dict[str, Any]]:
    return [each for each in items if isinstance(each, dict)] if isinstance(items, list) else []
