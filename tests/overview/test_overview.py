import pytest

from ponos.corpus.labelling import label_corpus
from ponos.corpus.store import Corpus
from ponos.overview.replies import Count
from ponos.overview.shares import Share, periods, trend
from ponos.overview.words import reference, without_names
from tests.samples import REBUKES, KnowingLabeller, comment, forum, post

MARKUP = (
    "</bdi></title><img src=x onerror=\"document.title='run'\"><script>alert(1)</script>{{7*7}}"
)


@pytest.fixture
def hostile(corpus_of):
    """The forum, and a thread of markup in which one comment draws nine rebukes."""
    records = [
        post("x", title=MARKUP, subreddit=MARKUP),
        comment("worst", f"Ask u/some_name. {MARKUP} {'w' * 200}", thread="x"),
        *(comment(f"no{at}", REBUKES[0], "worst", "x") for at in range(9)),
        comment("other", MARKUP, "worst", "x", created_utc=1_601_000_000),
    ]
    path = corpus_of([*forum(12), *records])
    with Corpus(path, "write") as corpus:
        label_corpus(corpus, KnowingLabeller())
    return path


def test_the_finding_counts_every_reply_and_nobody_is_named(cli, hostile, tmp_path):
    found = cli("report", "--corpus", hostile, "--output", tmp_path / "r.html", "--json").json
    assert (found["condemning"], found["replies"], found["threads"]) == (33, 82, 13)
    html = (tmp_path / "r.html").read_text("utf-8")
    assert html.index("40% of replies condemn") < html.index("<h2>")
    assert html.index("Condemned by 9 of 10") < html.index("Condemned by 2 of 3")
    assert "model-labelled" in html and "writer_" not in html and "some_name" not in html


def test_a_corpus_with_no_labels_says_what_to_run(cli, corpus_of, tmp_path):
    result = cli("report", "--corpus", corpus_of(forum(2)), "--output", tmp_path / "r.html")
    assert result.code == 2 and "ponos label" in result.err


def test_a_rise_is_found_and_a_gap_in_time_stays_a_gap():
    counts = [Count(f"t{n}", "", 4 + 28 * (n >= 20), 5, 1 + 3 * (n >= 20), 0) for n in range(40)]
    unit, found = periods(counts)
    assert (unit, found[0].name) == ("week", "5 Jan 1970")
    assert [each.share and each.share.ponos for each in found] == [0.2, None, None, None, 0.8]
    rise = trend(counts)
    assert (rise.before, rise.after) == pytest.approx((0.2, 0.8)) and rise.change[0] > 0
    assert trend(counts[:25]) is None and Share.of(counts[:9]).interval is None


def test_mentions_and_addresses_are_masked():
    text = "@ann@a.example, /u/bob, cy@b.example and https://a.example/@dee/1, and/or u/e_f"
    assert without_names(text) == "@user, @user, @user and https://a.example/@user/1, and/or @user"
    assert reference("https://a.example/users/ann/statuses/17") == "17"


@pytest.mark.browser
def test_in_a_browser_markup_stays_text_and_the_page_fits(cli, hostile, page, tmp_path):
    assert cli("report", "--corpus", hostile, "--output", tmp_path / "r.html").code == 0
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((tmp_path / "r.html").as_uri())
    assert len(asked) == 1 and page.locator("img, script").count() == 0
    for place in ("#threads", "#comments blockquote >> nth=0", "#comments details >> nth=0"):
        assert MARKUP in page.locator(place).inner_text()
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 740})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator(".column").first.bounding_box()["height"] > 50
