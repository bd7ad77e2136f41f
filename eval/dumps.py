"""Generates a Reddit dump of any size, with records as large as real ones."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import zstandard

COMMENTS_A_THREAD = 40  # As in the paper's corpus.
_OPEN_THREADS = 2_500  # A dump is in time order, so this many threads interleave.
_REPLY_SHARE = 0.55
_FIRST_ID = 36**6

_UNUSED_FIELDS = json.dumps(
    dict.fromkeys(
        """approved_at_utc approved_by associated_award author_flair_background_color
        author_flair_css_class author_flair_template_id author_flair_text author_flair_text_color
        banned_at_utc banned_by collapsed_because_crowd_control collapsed_reason
        collapsed_reason_code comment_type distinguished likes mod_note mod_reason_by
        mod_reason_title num_reports removal_reason report_reasons top_awarded_type
        unrepliable_reason""".split()  # noqa: SIM905
    )
    | dict.fromkeys(
        """archived author_is_blocked author_patreon_flair author_premium can_gild can_mod_post
        collapsed edited is_submitter locked no_follow saved score_hidden send_replies
        stickied""".split(),  # noqa: SIM905
        False,
    )
    | {name: [] for name in ("all_awardings", "author_flair_richtext", "awarders", "mod_reports")}
    | {"gilded": 0, "gildings": {}, "controversiality": 0, "total_awards_received": 0}
    | {"subreddit_id": "t5_2qh1i", "subreddit_type": "public", "author_flair_type": "text"},
    separators=(",", ":"),
)[1:]


def write_dump(path: Path, comments: int) -> None:
    """`comments` is rounded up to whole threads."""
    random = np.random.default_rng(0)
    prose = _prose(random)
    threads = -(-comments // COMMENTS_A_THREAD)
    with path.open("wb") as file, zstandard.ZstdCompressor(1).stream_writer(file) as packed:
        for first in range(0, threads, _OPEN_THREADS):
            lines = _records(random, prose, first, min(_OPEN_THREADS, threads - first))
            packed.write("".join(lines).encode())


def _prose(random: np.random.Generator) -> str:
    """Made-up words with Zipf's frequencies. Texts are cut from it."""
    letters = list("eeettaaooiinnsshrdlucmfwypvbg")
    words = [
        "".join(random.choice(letters, 2 + int(np.log2(rank)) // 3)) for rank in range(1, 50_001)
    ]
    words[5::40] = [word + mark for word, mark in zip(words[5::40], ".,.?!" * 250, strict=True)]
    chances = 1 / np.arange(3, len(words) + 3)
    return " ".join(
        words[at] for at in random.choice(len(words), 4_000_000, p=chances / chances.sum())
    )


def _records(random: np.random.Generator, prose: str, first: int, threads: int) -> Iterator[str]:
    count = threads * COMMENTS_A_THREAD
    number = _FIRST_ID + first * COMMENTS_A_THREAD
    starts = random.integers(len(prose) - 10_000, size=count).tolist()
    lengths = random.lognormal(4.5, 1, count).clip(3, 9_999).astype(int).tolist()
    authors = random.integers(1_000_000, size=count).tolist()
    scores = random.zipf(2, count).clip(0, 50_000).tolist()
    picks = (random.random(count) / _REPLY_SHARE).tolist()

    for at in range(threads):
        start = starts[at]
        yield (
            f'{{"id":"p{first + at:x}","subreddit":"example","author":"user{authors[-at]}",'
            f'"created_utc":{number},"title":"{prose[start : start + 60]}",'
            f'"selftext":"{prose[start + 60 : start + 160]}",{_UNUSED_FIELDS}\n'
        )
    for at in range(count):
        turn, slot = divmod(at, threads)
        thread, id_, author = f"p{first + slot:x}", f"{number + at:x}", authors[at]
        is_reply = turn > 0 and picks[at] < 1
        earlier = number + int(picks[at] ** 2 * turn) * threads + slot
        parent = f"t1_{earlier:x}" if is_reply else f"t3_{thread}"
        yield (
            f'{{"id":"{id_}","name":"t1_{id_}","link_id":"t3_{thread}","parent_id":"{parent}",'
            f'"author":"user{author}","author_fullname":"t2_{author:x}","subreddit":"example",'
            f'"body":"{prose[starts[at] : starts[at] + lengths[at]]}","score":{scores[at]},'
            f'"created_utc":{number + at},"retrieved_on":{number + at + 99},'
            f'"permalink":"/r/example/comments/{thread}/the_title_of_the_post/{id_}/",'
            f"{_UNUSED_FIELDS}\n"
        )
