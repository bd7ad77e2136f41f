from dataclasses import replace

import pytest

from ponos.tables import Column, ReadOptions, headers
from ponos.tables.columns import Matcher, header_key

COLUMNS = [each for each in vars(headers).values() if isinstance(each, Column)]


def understood(line, columns=COLUMNS):
    header = line.split(",")
    found = Matcher(columns, ReadOptions()).locate(header, "")
    return {name: header[at] for name, at in found.items()}


def test_no_header_means_two_things():
    keys = [header_key(alias) for column in COLUMNS for alias in column.aliases]
    assert len(keys) == len(set(keys))


def test_a_forum_calls_each_message_a_post():
    assert understood("Post ID,Topic ID,Topic Title,Reply To,Username,Posted At,Likes,Message") == {
        "id": "Post ID",
        "thread": "Topic ID",
        "title": "Topic Title",
        "parent_id": "Reply To",
        "author": "Username",
        "created": "Posted At",
        "score": "Likes",
        "text": "Message",
    }


@pytest.mark.parametrize("line", ["post_id,text", "comment_id,topic_id,post_id,text"])
def test_elsewhere_a_post_is_the_thread(line):
    assert understood(line)["thread"] == "post_id"


def test_a_renamed_column_keeps_its_usual_header():
    renamed = replace(headers.THREAD, name="thread_id")
    assert understood("thread,text", [renamed]) == {"thread_id": "thread"}
