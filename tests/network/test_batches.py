import random

import numpy as np
import pytest

from ponos import Comment, Pair
from ponos.network.network import Network
from ponos.support.resources import STARTER

WORDS = ["you", "never", "cats", "idiot", "vote", "thanks", "should", "🖕", "the", "!!!"]


@pytest.fixture(scope="module")
def network():
    return Network.open(STARTER / "network")


def texts(count):
    draw = random.Random(0)
    return [" ".join(draw.choices(WORDS, k=draw.choice([1, 4, 5, 90]))) for _ in range(count)]


def test_a_comment_reads_the_same_to_the_bit_alone_and_in_any_batch(network):
    comments = [Comment(text, ("", "cats")[at % 2]) for at, text in enumerate(texts(40))]
    alone = [network.read([each]) for each in comments]
    for order in (range(40), random.Random(1).sample(range(40), 23)):
        together = network.read([comments[at] for at in order])
        assert np.array_equal(together.receptions, [alone[at].receptions[0] for at in order])
        assert np.array_equal(together.features, [alone[at].features[0] for at in order])


def test_a_reply_does_too(network):
    pairs = [Pair(Comment("Cats should vote."), text) for text in texts(24)]
    assert np.array_equal(network.reactions(pairs), [network.reactions([e])[0] for e in pairs])


def test_passages_of_one_size_share_a_call(network, monkeypatch):
    session, rows = network._session, []

    class Counting:
        def run(self, outputs, inputs):
            rows.append(len(inputs["ids"]))
            return session.run(outputs, inputs)

    monkeypatch.setattr(network, "_session", Counting())
    network.read([Comment(text) for text in ("cats", "you never vote", "vote", "the")])
    assert sorted(rows) == [1, 3]
