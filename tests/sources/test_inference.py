"""Tables from tools that nobody has told us about."""

import random
import shlex
import unicodedata

import pytest

from ponos.sources.exports import reader
from tests.samples import write_csv
from tests.sources.shapes import A, B, C, D, table


@pytest.mark.parametrize(
    "lines",
    [
        [
            "Post ID,Topic ID,Topic Title,Reply To,Username,Posted At,Likes,Message",
            f"11,7,Soup,,ann,2024-03-01,1,{A}",
            f"12,7,Soup,11,bo,2024-03-02,0,{B}",
            f"13,7,Soup,12,cy,2024-03-03,0,{C}",
        ],
        ["Nummer;Bezug;Beitrag", f"k17;;{A}", f"k18;k17;{B}", f"k19;k18;{C}"],
        [
            "id,topic_id,post_number,reply_to_post_number,raw",
            *(f"3,9,1,,{A}", f"1,9,2,1,{B}", f"2,9,3,2,{C}"),
        ],
        ["id,structure,comment", f"1,1,{A}", f"2,1_1,{B}", f"3,1_1_1,{C}", f"4,2,{D}"],
        ["depth,text", f"0,{A}", f"1,{B}", f"2,{C}", f"0,{D}"],
        ["id,parent_id,text", f"xa,xa,{A}", f"xb,xa,{B}", f"xc,xb,{C}"],
        ["id,parent_id,text", f"0,-1,{A}", f"1,0,{B}", f"2,1,{C}"],
        ["id,thread,parent_id,text", f"1,1,1,{A}", f"2,1,,{D}", f"3,1,1,{B}", f"4,1,3,{C}"],
        ["id,post_id,parent_id,text", f"xa,p,,{A}", f"xb,,xa,{B}", f"xc,,xb,{C}"],
        [
            "id,title,text,comment_id,comment_parent_id,comment",
            *(
                f"p,Soup,Is it good?,{own},{up},{text}"
                for own, up, text in zip("abc", "pab", (A, B, C), strict=True)
            ),
        ],
        [f"7,,{A},2024-03-01", f"8,7,{B},2024-03-02", f"9,8,{C},2024-03-03"],
        [
            "ts,thread_ts,text",
            f"1709287200.001,1709287200.001,{A}",
            f"1709287200.002,1709287200.001,{B}",
            f"1709287200.003,1709287200.002,{C}",
        ],
        [
            "id,in_reply_to,subject,body",
            f"xa,,Soup,{A}",
            f"xb,xa,Re: Soup,{B}",
            f"xc,xb,Re: Soup,{C}",
        ],
        ["name,parent_id,body", f"t1_a,t3_p,{A}", f"t1_b,t1_a,{B}", f"t1_c,t1_b,{C}"],
        ["id,topic,parent_id,text", f"xa,food,,{A}", f"xb,rain,xa,{B}", f"xc,food,xb,{C}"],
        ["id,Thema,parent_id,text", f"1,p,,{D}", f"1,q,,{A}", f"2,q,1,{B}", f"3,q,2,{C}"],
        ["comment,reply", f"{A},{B}", f"{B},{C}"],
        ["parent_comment,comment", f"{A},{B}", f"{B},{C}"],
    ],
    ids=[
        "a forum's export",
        "no known header",
        "by post number",
        "a column of paths",
        "by depth",
        "its own parent at the top",
        "counted from zero",
        "comment 1 in thread 1",
        "replies with no thread",
        "merged with its post",
        "no header",
        "by a stamp",
        "a subject that changes",
        "Reddit's full names",
        "a topic that is no thread",
        "a thread that no name gives away",
        "beside its reply",
        "beside its parent",
    ],
)
def test_a_chain_of_three_is_found(imports, lines):
    result = imports.file(table(*lines)).json
    assert imports.answers() == {A: [B], B: [C]}
    assert (result["lost_parents"], imports.file(table(*lines)).json["added"]["comments"]) == (0, 0)


@pytest.mark.parametrize(
    "lines",
    [
        ["id,stars,text", f"1,2,{A}", f"2,3,{B}", f"3,1,{C}"],
        ["id,level,text", f"a,0,{A}", f"b,0,{B}", f"c,1,{C}"],
        ["id,author,reply_to,text", f"a,ann,,{A}", f"b,bo,ann,{B}"],
        ["id,beğeni,text", *(f"{n},{n // 20},Remark number {n}" for n in range(1, 60))],
        ["id,rate,text", f"a,1,{A}", f"b,1.5,{B}"],
    ],
    ids=["ratings", "sorted by level", "names", "likes in Turkish", "decimals"],
)
def test_what_only_looks_like_parents_links_nothing(imports, lines):
    result = imports.file(table(*lines))
    assert (result.json["linked"], result.json["lost_parents"]) == (0, 0)
    assert "has no replies to measure" in result.err


@pytest.mark.parametrize("seed", range(3))
def test_random_trees_under_meaningless_headers_come_back_whole(imports, tmp_path, seed):
    draw, rows, expected = random.Random(seed), [], {}
    for thread in ("north", "south", "east"):
        for number in range(1, 13):
            parent = draw.randrange(number)
            text = f"Remark {number} in the {thread} room"
            cells = {"u": number, "v": parent, "w": text, "thread": thread}
            rows.append(cells | {"x": 1_700_000_000 + len(rows), "y": draw.randrange(9) + 2})
            if parent:
                expected.setdefault(f"Remark {parent} in the {thread} room", []).append(text)
    result = imports.run("import", write_csv(tmp_path / "t.csv", rows)).json
    assert imports.answers() == {text: sorted(replies) for text, replies in expected.items()}
    assert result["read"][0]["columns"]["comments"]["created"] == "x"


def test_an_unclear_table_stops_once_with_flags_that_work(imports):
    content = table("Which one,parent_id,Said,Gloss", f"a,gone,{A},{C}", f"b,lost,{B},{D}")
    result = imports.file(content)
    assert (result.code, "no column 'text', 'id'" in result.err) == (2, True)
    assert list(imports.path.parent.glob("*corpus*")) == []
    flags = shlex.split(result.err.partition("perhaps with ")[2])
    assert imports.file(content, *flags).json["comments"] == 2


def test_a_failed_import_leaves_an_earlier_corpus(imports):
    imports.file(table("text", A))
    assert imports.file(b"a,b\n1,2\n").code == 2
    assert imports.rows("SELECT text FROM comments") == [(A,)]


def test_a_mapped_header_that_is_not_there_is_named(imports):
    assert (
        "no column 'Mum'" in imports.file(table("id,text", f"a,{A}"), "--column", "parent=Mum").err
    )


def test_the_mapping_and_the_unused_columns_are_printed(cli, tmp_path):
    (path := tmp_path / "t.csv").write_bytes(
        table("cid,Reply To,body,mood", f"a,,{A},ok", f"b,a,{B},ok")
    )
    lines = cli("import", path, "--corpus", tmp_path / "c").out.splitlines()
    assert lines[:3] == [
        f"{path}: table; parents by id; threads from parents",
        "  comments: id=cid, parent=Reply To, text=body",
        "    unused: mood",
    ]
    assert "usable replies: 1" in lines


def test_label_and_train_say_that_there_are_no_replies(imports, tmp_path):
    imports.file(table("id,parent_id,author,text", f"a,,ann,{A}", f"b,a,ann,{B}"))
    cause = "has no replies to measure: all 1 are a bot's or the author's own"
    assert cause in imports.run("label", "--labeller", "linear").err
    trained = imports.run("train", "baseline", "--output", tmp_path / "model")
    assert (trained.code, cause in trained.err) == (2, True)


def test_replies_in_a_file_of_their_own_join_their_comments(imports, tmp_path):
    write_csv(tmp_path / "a.csv", [{"id": "xb", "parent_id": "xa", "text": B}])
    write_csv(tmp_path / "b.csv", [{"id": "xa", "video_id": "v", "text": A}])
    imports.run("import", tmp_path / "a.csv", tmp_path / "b.csv")
    assert imports.answers() == {A: [B]}


def test_a_forgotten_number_stays_forgotten_and_costs_no_other_thread(imports):
    first, second = (
        table("id,thread,text", f"1,{name},{text}") for name, text in (("p", A), ("q", B))
    )
    imports.file(first)
    imports.run("forget", "--comment", "1")
    imports.file(second)
    imports.file(first)
    assert imports.rows("SELECT id, text FROM comments") == [("q/1", B)]


def test_decomposed_accents_give_the_same_ids_and_community(imports):
    content = f"title,forum,comment\nCafé?,Café,Un café {A}\nCafé?,Café,{B}"
    imports.file(content.encode())
    again = imports.file(unicodedata.normalize("NFD", content).encode()).json
    assert again["added"] == {"posts": 0, "comments": 0}
    assert imports.rows("SELECT community FROM posts") == [("café",)]


def test_plain_text_about_html_keeps_its_tags(imports):
    imports.file(table("text", "Use <b> for bold", "Is 1 < 2 here?", A))
    assert ("Use <b> for bold",) in imports.rows("SELECT text FROM comments")


def test_a_long_table_streams_and_links_across_its_parts(imports, monkeypatch):
    monkeypatch.setattr(reader, "SAMPLE_RECORDS", 3)
    rows = (f"{n},1,{n - 1},Remark number {n}" for n in range(1, 11))
    result = imports.file(table("id,thread,parent_id,text", *rows)).json
    assert (result["comments"], result["linked"]) == (10, 9)


def test_rows_before_damage_are_kept(imports):
    result = imports.file(table("id,thread,text", f"a,p,{A}", f"b,p,{B}", 'c,p,"Cut'))
    assert (result.code, imports.rows("SELECT id FROM comments")[0]) == (2, ("a",))


@pytest.mark.parametrize(
    "lines",
    [
        ["comment,type", f"{A},Top-level", f"{B},Reply", f"{C},Top-level"],
        ["comment,replies", f"{A},['{B}']", f"{C},[]"],
    ],
    ids=["marked as a reply", "listed in a cell"],
)
def test_replies_that_stand_under_or_beside_their_comment(imports, lines):
    assert imports.file(table(*lines)).json["comments"] == 3
    assert imports.answers() == {A: [B]}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("URL,author,post_date,comm_date,user,structure,comment", "/p,op,2020-01-01,{},{},{},{}"),
        ("topic_id,post_time,post_author,post_id,post_text", "4,{},{},{},{}"),
    ],
    ids=["beside the post's", "a forum's posts"],
)
def test_the_author_and_date_are_those_that_vary_in_a_thread(imports, header, row):
    rows = row.format("2024-03-01", "ann", "1", A), row.format("2024-03-02", "bo", "1_1", B)
    assert imports.file(table(header, *rows)).json["usable_replies"] == 1
    assert imports.rows("SELECT created FROM comments") == [(1709251200,), (1709337600,)]


def test_numbered_replies_that_joined_another_file_are_not_added_again(imports, tmp_path):
    replies = write_csv(tmp_path / "a.csv", [{"id": 52, "parent_id": 51, "text": B}])
    comments = write_csv(tmp_path / "b.csv", [{"id": 51, "video_id": "v", "text": A}])
    added = [imports.run("import", replies, comments).json["added"]["comments"] for _ in range(2)]
    assert (added, imports.answers()) == ([2, 0], {A: [B]})


def test_a_table_of_statuses_keeps_only_the_public(imports):
    result = imports.file(table("content,visibility", f"{A},public", f"{B},direct")).json
    assert (result["comments"], result["skipped"]) == (1, {"not public": 1})


def test_dates_that_cannot_be_read_are_announced(imports):
    result = imports.file(table("text,posted_at", f"{A},45365.4"))
    assert (result.json["comments"], "spreadsheet's count of days" in result.err) == (1, True)


def test_a_table_whose_texts_are_all_blank_is_an_error(imports):
    result = imports.file(table("id,text", "a,", "b,"))
    assert (result.code, "text is empty" in result.err) == (2, True)


def test_an_accounts_id_is_not_taken_for_the_comments(imports):
    others = (f"k{n}x,user{n},Remark number {n},," for n in range(20))
    rows = f"kax,ann,{A},,", f"kax,ann,{D},,", f"kbx,bo,{B},kax,{C}"
    imports.file(table("DID,Handle,Text,Parent DID,Parent Text", *rows, *others))
    assert imports.answers() == {C: [B]}


@pytest.mark.parametrize("content", [f"1,ann,{A}".encode(), {"tooltip": A}])
def test_one_row_with_no_known_name_is_refused(imports, content):
    result = imports.file(content)
    assert (result.code, "no column 'text'" in result.err) == (2, True)


def test_a_repeated_body_is_the_posts_beside_any_other_text(imports):
    result = imports.file(table("title,body,Reaktion", f"Soup,{D},{A}", f"Soup,{D},{B}")).json
    assert result["read"][0]["columns"] == {
        "comments": {"text": "Reaktion", "title": "title", "post": "body"}
    }


def test_a_post_that_comes_twice_is_counted(imports):
    result = imports.file(table("id,title", "p,Soup", "p,Soup")).json
    assert (result["posts"], result["skipped"]) == (1, {"duplicate": 1})
