"""JSON and XML from platforms' APIs and from people's own scripts."""

import json

import pytest

from ponos import Comment
from tests.samples import write_jsonl
from tests.sources.shapes import A, B, C, D


def test_comments_beside_a_title_in_json_are_not_posts(imports, tmp_path):
    rows = [
        {"id": f"x{n}y", "title": "Soup", "created_utc": 1e9, "comment": t}
        for n, t in enumerate((A, B))
    ]
    result = imports.run("import", write_jsonl(tmp_path / "t.jsonl", rows)).json
    assert (result["posts"], result["comments"]) == (1, 2)


def test_the_post_that_no_row_holds_is_the_thread(imports):
    rows = [
        {"id": 7000001, "parent": 7000000, "textPlain": A},
        {"id": 7000002, "parent": 7000001, "textPlain": B},
    ]
    assert imports.file(rows).json["lost_parents"] == 0
    assert imports.rows("SELECT thread, parent FROM comments") == [
        ("7000000", "7000001"),
        ("7000000", None),
    ]


def story(post, comment, reply):
    inner = {"id": 3, "content": reply, "comments": []}
    return {
        "id": 1,
        "post content": post,
        "comments": [{"id": 2, "content": comment, "comments": [inner]}],
    }


def test_files_that_each_count_from_one_stay_apart(imports):
    for _ in range(2):
        imports.file(story("First?", A, B))
        result = imports.file(story("Second?", C, D)).json
    assert (result["posts"], result["comments"]) == (2, 4)
    assert imports.answers() == {A: [B], C: [D]}


def youtube(id_, text, **more):
    snippet = {"textDisplay": text, "authorDisplayName": id_, "videoId": "v", **more}
    return {"kind": "youtube#comment", "id": id_, "snippet": snippet}


def skeet(name, text, parent=None):
    reply = {"reply": {"root": {"uri": "at://a"}, "parent": {"uri": f"at://{parent}"}}}
    record = {"text": text, **(reply if parent else {})}
    return {"post": {"uri": f"at://{name}", "author": {"did": name}, "record": record}}


@pytest.mark.parametrize(
    "document",
    [
        {"title": "T", "url": "u", "comments": [{"text": A, "replies": [{"reply_text": B}]}]},
        {"ok": True, "data": {"results": [{"body": A, "children": [{"body": B, "children": []}]}]}},
        {"p1": {"title": "T", "comments": {"c1": {"body": A, "replies": {"c2": {"body": B}}}}}},
        [{"comment": A, "replies": [B]}],
        {
            "id": "p",
            "message": "Hi",
            "comments": {"data": [{"message": A, "comments": {"data": [{"message": B}]}}]},
        },
        [
            {"id": 5, "post": 9, "parent": 0, "content": {"rendered": f"<p>{A}</p>"}},
            {"id": 6, "post": 9, "parent": 5, "content": {"rendered": f"<p>{B}</p>"}},
        ],
        [
            {"id": 1, "by": "x", "time": 1e9, "type": "story", "title": "T", "kids": [2]},
            {"id": 2, "by": "y", "time": 1e9, "type": "comment", "text": A, "parent": 1},
            {"id": 3, "by": "z", "time": 1e9, "type": "comment", "text": B, "parent": 2},
        ],
        {
            "kind": "youtube#commentThreadListResponse",
            "items": [
                {
                    "id": "a",
                    "snippet": {"videoId": "v", "topLevelComment": youtube("a", A)},
                    "replies": {"comments": [youtube("a.b", B, parentId="a")]},
                }
            ],
        },
        {"thread": skeet("b", B, "a") | {"parent": skeet("a", A)}},
        [
            {
                "id": "xa",
                "type": 0,
                "content": A,
                "channel_id": "9",
                "timestamp": "2024-03-01",
                "author": {"username": "ann"},
            },
            {
                "id": "xb",
                "type": 19,
                "content": B,
                "channel_id": "9",
                "timestamp": "2024-03-01",
                "author": {"username": "bo"},
                "message_reference": {"message_id": "xa"},
            },
        ],
    ],
    ids=[
        "no ids",
        "in an envelope",
        "keyed by id",
        "bare texts",
        "a graph API",
        "WordPress's API",
        "Hacker News's API",
        "YouTube's API",
        "Bluesky's ancestors",
        "Discord's API",
    ],
)
def test_documents_of_other_shapes(imports, document):
    assert imports.file(json.dumps(document, indent=1).encode()).json["lost_parents"] == 0
    assert imports.answers() == {A: [B]}


def test_posts_whose_comments_cannot_be_read_are_not_a_success(imports):
    result = imports.file({"title": "T", "comments": [{"n": 1, "said": "Hi"}]})
    assert (result.code, "--column text=said" in result.err) == (2, True)


def test_a_quotation_loses_its_authors_name_and_is_marked(imports):
    heading = "<div class='title'>ann:</div>"
    quote = f"<aside class='quote'>{heading}<blockquote><p>Frost</p></blockquote></aside>"
    imports.file([{"text": f"{quote}<p>No <img class='emoji' alt=':cry:'></p>"}])
    assert imports.rows("SELECT text FROM comments") == [("> Frost\n\nNo :cry:",)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY e "ha">]><a><comment>&e;</comment></a>', "declares entities"),
        ("<a>" * 300 + "</a>" * 300, "nested over 200 levels"),
        ("<a><comment><text>Cut", "not valid XML"),
    ],
)
def test_bad_xml_is_refused_with_its_cause(imports, content, cause):
    result = imports.file(content.encode())
    assert (result.code, cause in result.err) == (2, True)


def test_xml_of_any_shape_in_its_declared_encoding(imports):
    rows = (
        f'<row Id="1" PostId="4" Text="Žluť\x08"/><row Id="2" PostId="4" ParentId="1" Text="{B}"/>'
    )
    imports.file(f'\n<?xml version="1.0" encoding="cp1250"?><all>{rows}</all>'.encode("cp1250"))
    assert imports.examples()["1"].comment == Comment("Žluť")


def test_a_sites_other_lists_are_not_comments(imports):
    tags = [{"id": 1, "text": "A tag with a long name"}]
    result = imports.file({"tags": tags, "comments": [{"id": 1, "text": ["Hi ", {"text": "you"}]}]})
    assert result.json["skipped"] == {"neither a post nor a comment": 1}
    assert imports.rows("SELECT text FROM comments") == [("Hi you",)]


def test_a_guest_has_a_name_but_no_username(imports):
    authors = [{"username": "ann", "name": "Ann"}, {"name": "Bo"}, {"name": "Guest"}]
    imports.file(
        [
            {"dsq:id": n, "thread": {"dsq:id": 9}, "message": A, "author": author}
            for n, author in enumerate(authors)
        ]
    )
    assert imports.rows("SELECT count(DISTINCT author) FROM comments") == [(2,)]


def test_a_topics_pages_link_in_any_order(imports, tmp_path):
    def page(name, id_, number, text, answers=None):
        fields = {"id": id_, "topic_id": 4, "post_number": number, "cooked": text}
        post = fields | {"reply_to_post_number": answers}
        return write_jsonl(tmp_path / name, [{"post_stream": {"posts": [post]}}])

    imports.run("import", page("b", 90, 21, B, answers=2), page("a", 50, 2, A))
    assert imports.answers() == {A: [B]}


def test_documents_in_one_file_may_each_count_from_one(imports):
    imports.file([story("First?", A, B), story("Second?", C, D)])
    assert imports.answers() == {A: [B], C: [D]}


def test_posts_comments_and_users_in_one_list(imports):
    page = "https://example.org/r/soup/comments/p7q/hot/"
    result = imports.file(
        [
            {"dataType": "user", "id": "u1x", "body": D, "url": "https://example.org/u/di"},
            {"dataType": "post", "id": "p7q", "title": "Hot?", "url": page},
            *(
                {"dataType": "comment", "id": id_, "parentId": up, "body": text, "url": page + id_}
                for id_, up, text in (("xa", "p7q", A), ("xb", "xa", B))
            ),
        ]
    )
    assert result.json["skipped"] == {"neither a post nor a comment": 1}
    assert imports.examples()["xa"].comment == Comment(A, title="Hot?")
