"""What is added to a student's data: judged replies, ratings of comments, and neighbours."""

from collections.abc import Iterator

from ponos.batch.ratings import Rating
from ponos.datasets.definition import definition
from ponos.datasets.judgements import SOURCE, Judgements, share_of
from ponos.datasets.texts import key_of
from ponos.predictors.index import NeighbourIndex
from ponos.records import Comment, Example, group_by_comment
from ponos.text.cleaning import community_name
from ponos.train.data import TrainingData, is_hateful, is_held_out


class Teachers:
    def __init__(self, data: TrainingData) -> None:
        self._data = data
        self._judged = _judgements_of(data)
        self._ratings: dict[tuple[str, str], list[float]] = {}
        for each in ratings_of(data, self._judged):
            self._ratings.setdefault(_key(each.comment), []).append(each.ponos)

    def examples(self, *, labelled: bool) -> Iterator[Example]:
        """The data's own, and then the judged replies to any other comments."""
        seen = set()
        for example in self._data.examples(labelled=labelled):
            yield example
            if self._judged:
                seen.add(key_of(example.comment.text))
        hateful = list(filter(is_hateful, definition().sets))
        for example in group_by_comment(
            self._judged.pairs("train", hateful) if self._judged else ()
        ):
            if key_of(example.comment.text) not in seen:
                yield example

    def ratings(self, comment: Comment) -> list[float]:
        return self._ratings.get(_key(comment), []) if self._ratings else []


def ratings_of(data: TrainingData, judged: Judgements | None = None) -> Iterator[Rating]:
    """Those of its tables, and then those of the judgements."""
    yield from data.rated()
    if judged := judged or _judgements_of(data):
        for each in judged.ratings():
            yield Rating(each.comment, share_of(each.rating), each.comment.text, SOURCE)


def neighbours_of(data: TrainingData) -> NeighbourIndex:
    """The comments that a prompt may show."""
    shown = (e for e in data.examples() if not (is_held_out(e.thread) or is_hateful(e.source)))
    return NeighbourIndex(shown, labeller="")


def _judgements_of(data: TrainingData) -> Judgements | None:
    return Judgements(data.benchmark) if data.benchmark and data.judgements else None


def _key(comment: Comment) -> tuple[str, str]:
    return community_name(comment.community), key_of(comment.text)
