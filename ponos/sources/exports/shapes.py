"""The platforms whose exports say more than names and values can: one row of a table each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

DELETED_BY_AUTHOR = "deleted"
NOT_PUBLIC = "not public"


@dataclass(frozen=True)
class Rule:
    """Skips a record whose `header` holds one of `values`, or with `unless`, anything else."""

    reason: str
    header: str
    values: tuple[str, ...] = ("true", "1", "t", "yes")
    unless: bool = False

    def applies(self, cell: Any) -> bool:
        word = "" if cell is None else str(cell).strip().lower()
        return bool(word) and (word in self.values) != self.unless


@dataclass(frozen=True)
class Shape:
    """
    Attributes:
        marks: The headers that it is known by. All may stand under one prefix, as `post.uri` does.
        columns: Each field's headers, of which the first with a value is read. With none, they are
            inferred as for any other file.
        first: What opens a thread: a `post` that is numbered 1, or a `status` that answers none.
    """

    name: str
    marks: str
    columns: Mapping[str, str] = field(default_factory=dict)
    rules: tuple[Rule, ...] = ()
    is_post: bool = False
    is_html: bool = False
    date_order: Literal["mdy"] | None = None
    first: Literal["post", "status"] | None = None


def _columns(**headers: str) -> Mapping[str, str]:
    return headers


def _wordpress_rules(prefix: str) -> tuple[Rule, ...]:
    approved, kind = f"{prefix}comment_approved", f"{prefix}comment_type"
    return (
        Rule("spam", approved, ("spam",)),
        Rule("removed", approved, ("trash", "post-trashed")),
        Rule("not approved", approved, ("0",)),
        Rule("pingback", kind, ("pingback", "trackback")),
        Rule("notice", kind, ("order_note", "action_log", "webhook_delivery", "note")),
    )


# Any file may have these, under any spelling.
COMMON_RULES = (
    Rule(DELETED_BY_AUTHOR, "deleted"),
    Rule(DELETED_BY_AUTHOR, "is_deleted"),
    Rule("spam", "is_spam"),
    Rule(NOT_PUBLIC, "visibility", ("unlisted", "private", "direct")),
)

SHAPES = (
    Shape(
        "Discourse",
        "post_number topic_id cooked",
        _columns(
            id="id",
            thread="topic_id",
            number="post_number",
            parent="reply_to_post_number",
            text="cooked",
            title="topic_title",
            author="username",
            created="created_at",
            score="like_count",
        ),
        (
            Rule(NOT_PUBLIC, "post_type", ("4",)),  # A whisper among staff.
            Rule("notice", "post_type", ("3",)),
            Rule(DELETED_BY_AUTHOR, "user_deleted"),
            Rule("removed", "hidden"),
            Rule("removed", "deleted_at", ("na", "null"), unless=True),
        ),
        is_html=True,
        first="post",
    ),
    Shape(
        "Discourse",
        "fancy_title posts_count archetype",
        _columns(id="id", title="title", created="created_at"),
        (Rule(NOT_PUBLIC, "archetype", ("private_message",)),),
        is_post=True,
    ),
    Shape(
        "Lemmy",
        "comment.ap_id comment.content comment.post_id",
        _columns(
            id="comment.id",
            thread="comment.post_id",
            path="comment.path",
            parent="comment.parent_id",
            text="comment.content",
            title="post.name",
            post="post.body",
            community="community.name",
            author="creator.actor_id creator.ap_id creator.name",
            by_bot="creator.bot_account",
            created="comment.published comment.published_at",
            score="counts.score comment.score",
        ),
        (Rule(DELETED_BY_AUTHOR, "comment.deleted"), Rule("removed", "comment.removed")),
    ),
    Shape(
        "Lemmy",
        "post.ap_id post.name post.community_id",
        _columns(
            id="post.id",
            title="post.name",
            text="post.body",
            url="post.url",
            alt="post.alt_text",
            community="community.name",
            author="creator.actor_id creator.ap_id creator.name",
            created="post.published post.published_at",
        ),
        (Rule(DELETED_BY_AUTHOR, "post.deleted"), Rule("removed", "post.removed")),
        is_post=True,
    ),
    Shape(
        "Bluesky",
        "uri author.did record.text",
        _columns(
            id="uri",
            thread="record.reply.root.uri",
            parent="record.reply.parent.uri",
            text="record.text",
            author="author.handle author.did",
            created="record.createdAt record.created_at",
            score="likeCount like_count",
        ),
        (Rule("gone or blocked", "notFound"), Rule("gone or blocked", "blocked")),
        first="status",
    ),
    Shape("Hacker News", "by time type", rules=(Rule("removed", "dead"),), is_html=True),
    Shape("Hacker News", "created_at_i author", is_html=True),
    Shape(
        "YouTube",
        "snippet.textDisplay snippet.authorDisplayName",
        _columns(
            id="id",
            thread="snippet.videoId snippet.postId",
            parent="snippet.parentId",
            text="snippet.textOriginal snippet.textDisplay",
            author="snippet.authorDisplayName",
            created="snippet.publishedAt",
            score="snippet.likeCount",
        ),
    ),
    Shape(
        "yt-dlp",
        "id title extractor webpage_url",
        _columns(
            id="id",
            title="title",
            text="description",
            community="channel uploader",
            author="uploader_id uploader",
            created="timestamp upload_date",
        ),
        is_post=True,
    ),
    # A channel has no end, so each chain of replies is a thread.
    Shape(
        "DiscordChatExporter",
        "content timestamp author.isBot",
        _columns(
            id="id",
            parent="reference.messageId",
            text="content",
            community="../guild.name",
            author="author.name",
            by_bot="author.isBot",
            created="timestamp",
        ),
        (Rule("notice", "type", ("default", "reply", "0", "19", "20", "23"), unless=True),),
    ),
    Shape(
        "Discord",
        "content timestamp channel_id author.username",
        _columns(
            id="id",
            parent="message_reference.message_id",
            text="content",
            author="author.username",
            by_bot="author.bot",
            created="timestamp",
        ),
        (Rule("notice", "type", ("0", "19", "20", "23"), unless=True),),
    ),
    Shape(
        "Disqus",
        "dsq:id thread.dsq:id",
        _columns(
            id="dsq:id",
            thread="thread.dsq:id",
            parent="parent.dsq:id",
            text="message",
            author="author.username author.name",
            created="createdAt",
        ),
        is_html=True,
    ),
    Shape(
        "Disqus",
        "dsq:id link title",
        _columns(
            id="dsq:id", title="title", text="message", community="forum", created="createdAt"
        ),
        is_post=True,
        is_html=True,
    ),
    Shape(
        "WordPress",
        "wp:comment_id wp:comment_content",
        _columns(
            id="wp:comment_id",
            parent="wp:comment_parent",
            text="wp:comment_content",
            author="wp:comment_author",
            created="wp:comment_date_gmt wp:comment_date",
        ),
        _wordpress_rules("wp:"),
        is_html=True,
    ),
    Shape(
        "WordPress",
        "title content:encoded wp:post_date_gmt",
        _columns(
            id="wp:post_id dsq:thread_identifier link",
            title="title",
            text="content:encoded",
            community="../channel.title",
            author="dc:creator",
            created="wp:post_date_gmt",
        ),
        (
            Rule(NOT_PUBLIC, "wp:status", ("publish", "inherit"), unless=True),
            Rule(NOT_PUBLIC, "wp:post_password", (), unless=True),
            Rule("not a post", "wp:post_type", ("attachment", "nav_menu_item", "custom_css")),
        ),
        is_post=True,
        is_html=True,
    ),
    Shape(
        "WordPress", "comment_content comment_approved", rules=_wordpress_rules(""), is_html=True
    ),
    Shape("URS", "scrape_settings.url", is_post=True, date_order="mdy"),
    Shape("URS", "body_html created_utc edited is_submitter stickied", date_order="mdy"),
)


def recognise(headers: Collection[str]) -> tuple[Shape, str] | None:
    """The shape that these headers have, and the prefix that its own stand under."""
    for shape in SHAPES:
        first, *others = shape.marks.split()
        prefixes = [
            each.removesuffix(first) for each in headers if f".{each}".endswith(f".{first}")
        ]
        for prefix in sorted(prefixes, key=len):
            if not prefix.startswith("../") and all(prefix + each in headers for each in others):
                return shape, prefix
    return None
