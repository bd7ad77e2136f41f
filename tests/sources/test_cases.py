"""Small files in the shapes that other tools write. Every text and name in them is invented."""

import re
from pathlib import Path

import pytest

from ponos import Comment

CASES = Path(__file__).with_name("cases")
TITLE, POST = "When should tomatoes go outside?", "The nights here are still cold."
MYTH = "Plant them now, frost is a myth."
ANSWERS = {"That is terrible advice and you know it.", "I lost six seedlings that way."}
# Posts, comments, threads, linked comments, and the rows skipped.
RESULTS = {
    "apify_reddit.json": (1, 4, 1, 2, {}),
    "bdfr.json": (1, 3, 1, 2, {}),
    "bluesky_thread.json": (1, 4, 1, 4, {"gone or blocked": 1}),
    "discord.json": (0, 4, 2, 2, {"notice": 1}),
    "discourse_topic.json": (1, 4, 1, 2, {"notice": 1}),
    "disqus.xml": (1, 4, 1, 2, {"deleted": 1, "spam": 1}),
    "dotted_ids.csv": (0, 4, 1, 2, {}),
    "hn_algolia.json": (1, 4, 1, 2, {"empty text": 1}),
    "html_text.csv": (0, 3, 1, 2, {}),
    "ids_per_thread.csv": (0, 6, 2, 4, {}),
    "lemmy_comments.json": (1, 4, 1, 2, {"deleted": 1}),
    "lost_parents.csv": (0, 4, 1, 1, {}),
    "no_thread_column.csv": (0, 5, 2, 3, {}),
    "parent_zero.csv": (0, 4, 1, 2, {}),
    "path_ids.csv": (0, 7, 2, 4, {}),
    "title_beside_comments.csv": (2, 5, 2, 0, {}),
    "urs.json": (1, 4, 1, 2, {}),
    "video_id.csv": (0, 5, 2, 2, {}),
    "wordpress.xml": (1, 4, 1, 2, {"spam": 1, "pingback": 1}),
    "youtube_comment_downloader.json": (0, 4, 1, 2, {}),
    "ytdlp.info.json": (1, 4, 1, 2, {}),
}


def test_every_case_has_a_result():
    assert sorted(path.name for path in CASES.iterdir()) == sorted(RESULTS)


@pytest.mark.parametrize("name", RESULTS)
def test_it_goes_in_right_with_no_flag_and_only_once(imports, name):
    result = imports.run("import", CASES / name).json
    threads = len(imports.rows("SELECT DISTINCT thread FROM comments"))
    found = result["posts"], result["comments"], threads, result["linked"], result["skipped"]
    assert found == RESULTS[name]
    assert result["lost_parents"] == (2 if name == "lost_parents.csv" else 0)
    assert result["usable_replies"] == result["linked"]
    texts = imports.rows("SELECT text FROM comments UNION SELECT text FROM posts")
    assert [text for (text,) in texts if re.search(r"<\w|&#?\w+;", text)] == []
    assert imports.run("import", CASES / name).json["added"] == {"posts": 0, "comments": 0}


@pytest.mark.parametrize(
    ("name", "community", "title", "post"),
    [
        ("apify_reddit.json", "gardening", TITLE, POST),
        ("bdfr.json", "gardening", TITLE, POST),
        ("bluesky_thread.json", "", "", TITLE),
        ("discord.json", "gardening", "", ""),
        ("discourse_topic.json", "", TITLE, POST),
        ("disqus.xml", "gardening", TITLE, ""),
        ("urs.json", "gardening", TITLE, POST),
        ("wordpress.xml", "gardening", TITLE, POST),
        ("youtube_comment_downloader.json", "", "", ""),
        ("ytdlp.info.json", "user_e", TITLE, POST),
    ],
)
def test_a_platforms_comment_has_its_context_replies_and_date(
    imports, name, community, title, post
):
    imports.run("import", CASES / name)
    [example] = [each for each in imports.examples().values() if each.comment.text == MYTH]
    assert example.comment == Comment(MYTH, community, title, post)
    assert {reply.text for reply in example.replies} == ANSWERS
    assert imports.rows("SELECT id FROM comments WHERE created IS NULL") == []


def test_lemmys_path_names_the_parent(imports):
    imports.run("import", CASES / "lemmy_comments.json")
    assert imports.rows("SELECT id, parent FROM comments WHERE parent NOT NULL") == [
        ("302", "301"),
        ("303", "302"),
    ]
    assert imports.examples()["301"].comment == Comment(MYTH, "gardening", TITLE, POST)


@pytest.mark.parametrize(
    ("name", "flags"), [("ids_per_thread.csv", []), ("path_ids.csv", ["--column", "thread=url"])]
)
def test_numbers_link_within_their_own_thread(imports, name, flags):
    imports.run("import", CASES / name, *flags)
    assert {e.comment.text: {r.text for r in e.replies} for e in imports.examples().values()} == {
        MYTH: ANSWERS,
        "Any plain flour will do.": {"Agreed, I use nothing else."},
        "Agreed, I use nothing else.": {"Thanks, I will try it tonight."},
    }


@pytest.mark.parametrize(
    ("name", "tops"),
    [("parent_zero.csv", ["11", "14"]), ("html_text.csv", ["9001"]), ("wordpress.xml", ["1", "4"])],
)
def test_zero_and_the_threads_id_are_no_parent(imports, name, tops):
    imports.run("import", CASES / name)
    assert [id_ for (id_,) in imports.rows("SELECT id FROM comments WHERE parent IS NULL")] == tops


def test_html_becomes_what_was_typed(imports):
    imports.run("import", CASES / "html_text.csv")
    assert [text for _, text in imports.rows("SELECT id, text FROM comments")] == [
        "Plant them now, frost isn't real.\n\nIt's always fine.",
        "> frost isn't real\n\nThat is terrible advice & you know it.",
        "See https://example.org/frost",
    ]


def test_youtubes_dates_and_shortened_votes(imports):
    imports.run("import", CASES / "youtube_comment_downloader.json")
    assert imports.rows("SELECT created, score FROM comments")[0] == (1709287200.5, 1200)


def test_published_at_dates_every_comment(imports):
    imports.run("import", CASES / "video_id.csv")
    assert imports.rows("SELECT count(created) FROM comments") == [(5,)]


def test_lost_parents_are_announced(imports):
    result = imports.run("import", CASES / "lost_parents.csv")
    assert "The parents of 2 comments are not in the corpus" in result.err


def test_two_deleted_accounts_are_not_one_author(imports):
    imports.run("import", CASES / "bdfr.json")
    assert imports.run("label", "--labeller", "linear").json["labelled"] == 2
    assert [reply.id for reply in imports.examples()["kaa0001"].replies] == ["kaa0002", "kaa0003"]
