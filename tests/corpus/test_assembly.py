import pytest

from ponos import Comment, InputError
from ponos.corpus.assembly import examples
from ponos.corpus.splits import bucket, parse_split
from ponos.corpus.store import Corpus
from tests.samples import comment, forum, post


def assembled(path, **settings):
    with Corpus(path) as corpus:
        return {example.id: example for example in examples(corpus, **settings)}


def test_an_example_has_its_context_and_its_top_five_direct_replies(corpus_of):
    replies = [comment(f"r{score}", f"Reply {score}", "b", score=score) for score in range(7)]
    deeper = comment("deep", "Not direct", "r0", score=99)
    path = corpus_of([*replies, deeper, comment("b", "Onion.", "a"), comment("a"), post()])
    example = assembled(path)["b"]
    assert example.comment == Comment("Onion.", "cooking", "Best soup?", "Be honest.", "Leek.")
    assert [reply.id for reply in example.replies] == ["r6", "r5", "r4", "r3", "r2"]


def test_own_bot_and_deleted_replies_do_not_count(corpus_of):
    path = corpus_of(
        [
            comment("a", author="Sam"),
            comment("own", parent="a", author="sam"),
            comment("mod", parent="a", author="AutoModerator"),
            comment("named", parent="a", author="RemindMeBot"),
            comment("signed", "Rule 2. *I am a bot, and this was automatic.*", "a"),
            comment("gone", "[deleted]", "a"),
            comment("taken", "[removed]", "a"),
            comment("person", parent="a", author="talbot"),
            comment("b", author="[deleted]", is_submitter=True),
            comment("stranger", parent="b", author="[deleted]"),
            comment("same", parent="b", author=None, is_submitter=True),
        ]
    )
    counted = {id_: [reply.id for reply in each.replies] for id_, each in assembled(path).items()}
    assert counted == {"a": ["person"], "b": ["stranger"]}


def test_a_missing_post_or_parent_leaves_that_context_empty(corpus_of):
    path = corpus_of(
        [post("p0"), post("p2"), comment("a", parent="lost"), comment("b", parent="a")]
    )
    assert assembled(path)["a"].comment == Comment("Leek.", "cooking")


def test_no_thread_straddles_two_splits(corpus_of):
    path = corpus_of(forum())
    train, validation = (
        {each.thread for each in assembled(path, buckets=buckets).values()}
        for buckets in parse_split("80:20").values()
    )
    assert validation and not train & validation
    assert len(train | validation) == 40


def test_the_split_rule_is_pinned():
    assert bucket(" abc ") == 0xBA7816BF % 100
    assert parse_split("60:15:25") == {
        "train": range(60),
        "dev": range(60, 75),
        "test": range(75, 100),
    }
    with pytest.raises(InputError, match="add up to 100"):
        parse_split("80:30")


def test_replies_of_equal_score_are_in_order_of_time_and_not_of_id(corpus_of):
    replies = [
        comment(id_, id_, "a", created_utc=1_600_000_200 + at) for at, id_ in enumerate("zbm")
    ]
    assert [
        each.id for each in assembled(corpus_of([comment("a"), *replies]))["a"].replies
    ] == list("zbm")
