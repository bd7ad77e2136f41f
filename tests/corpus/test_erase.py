import pytest

from ponos.corpus.erase import forget
from ponos.corpus.labelling import label_corpus
from ponos.corpus.splits import bucket
from ponos.corpus.store import Corpus
from tests.samples import KnowingLabeller, comment, post

SECRET = "Zebra-striped secret"
RECORDS = [
    post(url="https://img.example/a.png"),
    comment("a"),
    comment("b", SECRET, "a", author="Marlowe"),
    comment("c", parent="b"),
    comment("d", parent="a"),
    post("p2"),
    comment("e", thread="p2"),
    comment("f", parent="e", thread="p2"),
]


def ids(path, query):
    with Corpus(path) as corpus:
        return "".join(sorted(id_ for (id_,) in corpus.stream(query)))


@pytest.fixture
def path(corpus_of):
    with Corpus(corpus_of(RECORDS), "write") as corpus:
        label_corpus(corpus, KnowingLabeller())
    assert SECRET.encode() in corpus.path.read_bytes()
    return corpus.path


@pytest.mark.parametrize(
    ("flag", "value", "comments", "labels", "images"),
    [
        ("--comment", "t1_b", "acdef", "df", "p1"),
        ("--author", "u/marlowe", "acdef", "df", "p1"),
        ("--thread", "p1", "ef", "f", ""),
    ],
)
def test_what_is_forgotten_leaves_the_file_and_never_returns(
    cli, corpus_of, path, flag, value, comments, labels, images
):
    assert cli("forget", "--corpus", path, flag, value, "--json").json["comments"] == 6 - len(
        comments
    )
    assert SECRET.encode() not in path.read_bytes()
    corpus_of(RECORDS)
    assert ids(path, "SELECT id FROM comments") == comments
    assert ids(path, "SELECT reply FROM labels") == labels
    assert ids(path, "SELECT thread FROM images") == images


def test_labels_made_with_an_erased_sibling_in_view_go_too(path):
    with Corpus(path, "write") as corpus:
        label_corpus(corpus, KnowingLabeller(), siblings=True)
        forget(corpus, comments=["b"])
    assert ids(path, "SELECT reply FROM labels WHERE labeller LIKE '%siblings'") == "f"


def test_one_unknown_id_erases_nothing(cli, path):
    result = cli("forget", "--corpus", path, "--comment", "b", "--comment", "typo")
    assert (result.code, result.err) == (
        2,
        "error: the corpus has no comment 'typo'; nothing was erased\n",
    )
    assert ids(path, "SELECT id FROM comments") == "abcdef"


def test_the_next_writer_finishes_an_interrupted_scrub(path):
    corpus = Corpus(path, "write")
    forget(corpus, comments=["b"])
    corpus.db.close()
    assert SECRET.encode() in path.read_bytes()
    Corpus(path, "write").close()
    assert SECRET.encode() not in path.read_bytes()


def test_only_the_models_that_learnt_from_it_are_named(cli, labelled_corpus, tmp_path):
    model = tmp_path / "model"
    assert (
        cli(
            "train", "baseline", "--corpus", labelled_corpus, "--from-scratch", "--output", model
        ).code
        == 0
    )
    used, unused = (
        next(n for n in range(40) if (bucket(f"p{n}") < 80) == side) for side in (True, False)
    )

    def named(number):
        return cli(
            "forget", "--corpus", labelled_corpus, "--comment", f"basil{number}", "--json"
        ).json["models"]

    assert (named(used), named(unused)) == ([str(model)], [])
