"""A study's open items, for the annotation page."""

from collections.abc import Sequence
from typing import cast

from ponos.annotate.form import Choice, Form
from ponos.audit.study import Answer, Drawn, Study

_CHOICES = (
    Choice("yes", "Yes"),
    Choice("no", "No"),
    Choice("?", "Cannot tell", "never taken as no"),
)


class AuditSession:
    def __init__(self, study: Study, items: Sequence[Drawn]) -> None:
        self._study, self._items = study, items
        self.form = Form(study.about.question, _CHOICES, "In reply to", "Item")
        self.labels: list[str | None] = [each.label for each in items]

    def shown(self, index: int) -> dict[str, str]:
        item = self._items[index]
        return {"text": item.parent, "reply": item.text or item.id}

    def answer(self, index: int, label: str) -> None:
        self._study.record({self._items[index].code: (cast(Answer, label), None)})
        self.labels[index] = label
