"""What is estimated of each message. None of it depends on any later one."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit

from ponos.forecast.cases import folds
from ponos.forecast.linear import Linear, held_out_scores, stacked
from ponos.forecast.reader import MESSAGE_CHARS, Blocks, Reader
from ponos.forecast.threads import Message, Thread
from ponos.records import APPROVING, Comment, Labeller, Pair, Predictor
from ponos.support.arrays import Floats
from ponos.support.chunks import batched

# For each thread, a row for each of its messages.
Signals = Mapping[Thread, Floats]

_KINDS = ("unigrams", "subwords", "lexicon")
_FOLDS = 5
_BATCH = 2048


def reception(threads: Sequence[Thread], predictor: Predictor, labeller: Labeller) -> Signals:
    """Each message's predicted PONOS, and the chances that it condemns and approves its parent."""
    pairs = [pair for thread in threads for pair in pairs_of(thread.messages, thread.community)]
    rows = []
    for batch in batched(pairs, _BATCH):
        comments = [Comment(e.reply, e.comment.community, parent=e.comment.text) for e in batch]
        found = zip(batch, predictor.predict(comments), labeller.label(batch), strict=True)
        rows += [
            (prediction.ponos, label.p_negative(), label.p_negative(APPROVING))
            if label and pair.comment.text
            else (prediction.ponos, np.nan, np.nan)
            for pair, prediction, label in found
        ]
    return _by_thread(threads, np.array(rows))


def hostility(threads: Sequence[Thread], reader: Reader, classifier: Linear) -> Signals:
    scores = [classifier.scores(blocks) for blocks in _read(threads, reader)]
    return _by_thread(threads, expit(np.concatenate(scores)))


def fit_classifier(threads: Sequence[Thread], reader: Reader) -> tuple[Linear, Signals]:
    """A classifier of messages, and each one's hostility by one that never saw its thread."""
    blocks, fold_of = stacked(_read(threads, reader)), folds(threads, _FOLDS)
    truth = np.array([each.hostile for thread in threads for each in thread.messages])
    fold = np.array([fold_of[thread.group] for thread in threads for _ in thread.messages])
    unseen = held_out_scores(blocks, truth, fold)
    return Linear.fit(blocks, truth), _by_thread(threads, expit(unseen))


def pairs_of(messages: Sequence[Message], community: str) -> list[Pair]:
    """A message whose parent is not named, or not an earlier one, answers the one before it."""
    pairs, earlier, last = [], dict[str | None, str](), ""
    for message in messages:
        parent = earlier.get(message.parent_id, last) if message.parent_id else last
        last = earlier[message.id] = message.text[:MESSAGE_CHARS]
        pairs.append(Pair(Comment(parent, community), last))
    return pairs


def _read(threads: Sequence[Thread], reader: Reader) -> list[Blocks]:
    texts = (each.text[:MESSAGE_CHARS] for thread in threads for each in thread.messages)
    return [reader.read(batch, _KINDS) for batch in batched(texts, _BATCH)]


def _by_thread(threads: Sequence[Thread], values: Floats) -> Signals:
    ends = np.cumsum([len(thread.messages) for thread in threads])
    return dict(zip(threads, np.split(values, ends[:-1]), strict=True))
