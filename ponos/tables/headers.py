"""The headers under which other tools write what a comment has: one set, for every command.

Aliases are in order of preference. A command takes a column as it is, or adjusts it:
`replace(headers.THREAD, name="thread_id", required=True)`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ponos.tables import cells
from ponos.tables.columns import Column, Fallback, ReadOptions


def _column(parse: Callable[[Any, ReadOptions], Any], headers: str) -> Column:
    """The first header names the column. It is an alias too, so that it survives a renaming."""
    names = tuple(headers.split())
    return Column(names[0], parse, aliases=names)


# On a forum each message is a "post"; anywhere else a post is what the comments stand under.
_FORUM_POST = Fallback("post_id", beside=("topic_id", "thread_id", "discussion_id"))

ID = replace(
    _column(cells.identifier, "id comment_id utterance_id cid message_id msg_id tweet_id"),
    fallback=_FORUM_POST,
)
THREAD = _column(
    cells.identifier,
    """thread thread_id post_id link_id submission_id conversation_id root_id topic_id
    discussion_id video_id story_id article_id comment_post_id""",
)
PARENT_ID = _column(
    cells.reference,
    """parent_id parent_comment_id in_reply_to_id reply_to reply_to_id in_reply_to
    in_reply_to_status_id comment_parent_id comment_parent parent_post_id parent_message_id
    reply_to_comment_id reply_to_message_id reply_to_post_id""",
)
TEXT = _column(
    cells.text,
    """text comment_body comment_text comment body content message comment_content message_text
    text_original text_display full_text raw_content""",
)
AUTHOR = _column(
    cells.reference,
    """author author_name username user speaker comment_author author_display_name
    author_username screen_name commenter by author_id user_id""",
)
CREATED = _column(
    cells.timestamp,
    """created created_utc created_at timestamp published_at posted_at comment_created
    comment_created_utc comment_date_gmt comment_date created_time create_time created_date
    creation_date created_on published publish_date date_posted date_created posted sent_at
    time_parsed datetime date time""",
)
VOTES = _column(
    cells.integer,
    "score comment_score up_vote_count upvotes ups likes like_count likes_count votes points",
)
KARMA = _column(cells.integer, "karma author_karma comment_karma")

COMMUNITY = _column(cells.identifier, "community subreddit subreddit_name community_name forum")
ABOUT = _column(cells.text, "community_about community_description")
TITLE = _column(
    cells.text,
    "title post_title submission_title topic_title thread_title video_title story_title link_title",
)
POST = _column(cells.text, "post post_text selftext post_body submission_text")
PARENT_TEXT = _column(cells.text, "parent parent_text parent_body parent_comment")
