"""Listings, ConvoKit, Mastodon and tables, each recognised with no flag."""

import json

import pytest

from ponos import Comment
from tests.samples import comment, post, write_jsonl
from tests.sources.shapes import listing, status, thing


def test_a_saved_listing_with_nested_replies(imports):
    reply = thing("t1", comment("b", "1 &lt; 2", "a", body_html="&lt;div&gt;", replies=""))
    raw = thing("t1", comment("c", "Type &lt;", "a", body_html="<div>"))
    top = thing("t1", comment("a", replies=listing(reply, raw, thing("more", {"children": ["z"]}))))
    result = imports.file([listing(thing("t3", post())), listing(top)]).json
    assert (result["posts"], result["comments"], result["skipped"]) == (
        1,
        3,
        {"'more comments' link": 1},
    )
    assert [reply.text for reply in imports.examples()["a"].replies] == ["1 < 2", "Type &lt;"]


def test_a_gallery_keeps_addresses_and_captions_which_join_the_context(imports):
    gallery = {
        "gallery_data": {"items": [{"media_id": "m", "caption": "A red pot"}]},
        "media_metadata": {"m": {"s": {"u": "https://img.example/m.jpg?a=1&amp;b=2"}}, "v": {}},
    }
    imports.file([post(**gallery), comment("a"), comment("b", parent="a")])
    assert imports.rows("SELECT url, alt FROM images") == [
        ("https://img.example/m.jpg?a=1&b=2", "A red pot")
    ]
    assert imports.examples()["a"].comment.post == "Be honest.\n[image: A red pot]"


def utterance(id_, answers, **meta):
    return {
        "id": id_,
        "conversation_id": "p",
        "text": f"Text {id_}",
        "speaker": id_,
        "reply-to": answers,
        "timestamp": 1e9,
        "meta": meta,
    }


def test_a_convokit_folder_with_missing_and_own_parents(imports, tmp_path):
    (folder := tmp_path / "nested" / "kit").mkdir(parents=True)
    answers = {"p": None, "a": "p", "b": "a", "orphan": "lost", "loop": "loop"}
    write_jsonl(folder / "utterances.jsonl", [utterance(*each) for each in answers.items()])
    (folder / "conversations.json").write_text(
        json.dumps({"p": {"meta": {"title": "T", "subreddit": "S"}}})
    )
    (folder / "speakers.json").write_text('{"a": {}}')
    result = imports.run("import", tmp_path / "nested").json
    assert (result["posts"], result["comments"], result["skipped"]) == (1, 3, {"its own parent": 1})
    assert imports.examples()["a"].comment == Comment("Text a", "s", "T", "Text p")


def test_a_convokit_conversation_with_no_post_starts_with_a_comment(imports, tmp_path):
    imports.run(
        "import",
        write_jsonl(tmp_path / "utterances.jsonl", [utterance("p", None), utterance("a", "p")]),
    )
    assert imports.examples()["p"].replies[0].text == "Text a"


def test_a_mastodon_status_and_its_context_join_across_files(imports, tmp_path):
    picture = {"type": "image", "url": "https://town.example/1.png", "description": "A heron"}
    below = [
        status("3", "2"),
        status("4", "2", visibility="private"),
        status("5", "2", visibility="unlisted"),
    ]
    context = {"ancestors": [status("1", media_attachments=[picture])], "descendants": below}
    (folder := tmp_path / "saved").mkdir()
    (folder / "a.json").write_text(json.dumps(context, indent=1))
    (folder / "b.json").write_text(
        json.dumps(status("2", "1", content="<p>A &amp; <b>B</b><br>C</p><p>D</p>"))
    )

    result = imports.run("import", folder).json
    assert (result["posts"], result["comments"], result["skipped"]) == (1, 2, {"not public": 2})
    found = imports.examples()
    assert found["1"].comment == Comment("Toot 1\n[image: A heron]", "town.example")
    assert found["2"].comment == Comment(
        "A & B\nC\n\nD", "town.example", post="Toot 1\n[image: A heron]"
    )
    assert [reply.id for reply in found["2"].replies] == ["3"]


def test_forgetting_a_first_status_erases_its_post_too(imports):
    imports.file([status("1"), status("2", "1")])
    assert imports.run("forget", "--author", "@user1@town.example").json["posts"] == 1
    imports.file([status("1", account={"acct": "renamed"})])
    assert b"Toot 1" not in imports.path.read_bytes()


def test_a_scrapers_tables_with_a_broken_row_and_the_community_in_a_name(imports):
    comments = (
        b"post_id,comment_id,parent_id,comment,up_vote_count\n"
        b"p,a,t3_p,Hi,1\np,b,t1_a,NA,-2\np,c,t1_a,Cut\n here,3\n"
    )
    assert imports.file(comments, name="Soup_hot_comments.csv").json["skipped"] == {
        "wrong number of cells": 2
    }
    imports.file(b"post_id,title, url,body\np,A title,https://img.example/p.jpg,\n")
    example = imports.examples()["a"]
    assert example.comment == Comment("Hi", "soup", "A title")
    assert [(reply.text, reply.score) for reply in example.replies] == [("NA", -2)]


def test_one_flat_table_with_mapped_columns_and_numbered_ids(imports):
    table = b"Nr;Topic;Said;parent_id;Title\n1;1;Hi;;Greetings\n2;1;Ho;1;Greetings\n"
    assert "no column 'text'" in imports.file(table).err
    flags = ["--column", "id=Nr", "--column", "thread=Topic", "--column", "text=Said"]
    imports.file(table, *flags, "--default-community", "Club")
    assert imports.examples()["1"].comment == Comment("Hi", "club", "Greetings")


def test_a_file_that_fails_does_not_stop_the_others(imports, tmp_path):
    (bad := tmp_path / "bad.csv").write_text("a,b\n1,2\n")
    result = imports.run("import", bad, write_jsonl(tmp_path / "good.jsonl", [post()]))
    assert (result.code, json.loads(result.out)["posts"]) == (2, 1)
    assert "bad.csv" in result.err


def test_a_merged_table_from_pandas_gives_the_comments_own_fields(imports):
    imports.file(
        b"post_id,title,text,author,comment_id,parent_comment_id,comment_body,comment_author,score\n"
        b"7,T,Post,op,101,,Hi,None,1.2k\n7,T,Post,op,102,101.0,Ho,None,3\n"
    )
    example = imports.examples()["101"]
    assert (example.comment.text, [reply.text for reply in example.replies]) == ("Hi", ["Ho"])


def test_a_parent_in_base_ten(imports):
    imports.file(b"id,link_id,parent_id,body\nabc,t3_p,,Hi\nabd,t3_p,13368,Ho\n")
    assert list(imports.examples()) == ["abc"]


def test_a_real_post_fills_in_the_one_that_a_table_of_comments_gave(imports):
    imports.file(b"id,post_id,body,title\na,p1,Hi,Best soup?\n")
    imports.file([post(url="https://img.example/a.png")])
    assert imports.rows("SELECT community, text FROM posts") == [("cooking", "Be honest.")]
    assert imports.rows("SELECT thread FROM images") == [("p1",)]


def test_two_forums_numbered_alike_are_not_woven_together(imports):
    imports.file(b"id,thread,text,forum\n2,1,Hi,a\n")
    assert (
        "thread 1 of 'b' has the id of one of 'a'"
        in imports.file(b"id,thread,text,forum\n3,1,Ho,b\n").err
    )
    imports.file(b"id,thread,text,forum\n2,9,[deleted],b\n")
    assert imports.rows("SELECT text FROM comments") == [("Hi",)]


@pytest.mark.parametrize(
    "lines",
    [
        [{"data": [post(), comment("a", title=""), comment("b", parent="a")]}],
        [post(comments=[{"id": "a", "body": "Hi", "replies": [{"id": "b", "body": "Ho"}]}])],
        [[status("a", content="x" * 70_000)], [status("b", "a")]],
        [
            comment(id_, parent=parent, created_utc="2022-01-01 10:00")
            for id_, parent in (("a", None), ("b", "a"))
        ],
    ],
    ids=["search answer", "nested by a scraper", "a page a line", "written dates"],
)
def test_other_shapes_of_json(imports, tmp_path, lines):
    assert imports.run("import", write_jsonl(tmp_path / "saved.json", lines)).json["skipped"] == {}
    assert [reply.id for reply in imports.examples()["a"].replies] == ["b"]


def test_a_file_with_no_usable_row_is_an_error(imports):
    result = imports.file({"something": "else"})
    assert (result.code, "no column 'text' among 'something'" in result.err) == (2, True)


def test_a_mastodon_thread_joins_up_across_runs_and_hides_mentions(imports):
    mention = (
        '<a class="u-url mention">@<span>user2</span></a> no <a class="mention hashtag">#x</a>'
    )
    imports.file(status(3, 2, content=mention))
    imports.file({"ancestors": [status("1"), status("2", "1")], "descendants": [status("4", "3")]})
    assert imports.rows("SELECT DISTINCT thread FROM comments") == [("1",)]
    assert imports.examples()["3"].comment.text == "@user no #x"
