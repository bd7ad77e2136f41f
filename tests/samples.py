"""Small inputs, written for the tests."""

import csv
import json
import random
from pathlib import Path

from ponos.records import Label, Reaction

# Invented files, in the shapes that other tools write.
CASES = Path(__file__).with_name("cases")

REBUKES = ["No, you are wrong.", "That is nonsense.", "What a stupid take.", "You have no idea."]
CHEERS = ["Exactly, well said!", "I agree completely.", "Thanks, so true.", "Yes, this."]
QUESTIONS = ["Where was that?", "How long did it take?", "Which one?", "When does it open?"]


def write_csv(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_jsonl(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows), encoding="utf-8")
    return path


def read_jsonl(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()]


def post(id_="p1", **fields):
    """A post as Reddit and its dumps give it."""
    usual = {"title": "Best soup?", "selftext": "Be honest.", "subreddit": "Cooking"}
    return {"id": id_, "author": "host", "created_utc": 1_600_000_000, **usual, **fields}


def comment(id_, body="Leek.", parent=None, thread="p1", **fields):
    return {
        "id": id_,
        "body": body,
        "link_id": f"t3_{thread}",
        "parent_id": f"t1_{parent}" if parent else f"t3_{thread}",
        "author": f"writer_{id_}",
        "subreddit": "Cooking",
        "created_utc": 1_600_000_100,
        "score": 1,
        **fields,
    }


def forum(threads=40):
    """Dump records in which talk of pineapple is rebuked, and talk of basil cheered."""
    draw, records = random.Random(0), []
    for number in range(threads):
        thread = f"p{number}"
        records.append(post(thread, title=f"Pizza night {number}"))
        for topic, answers in (("pineapple", REBUKES), ("basil", CHEERS)):
            id_ = f"{topic}{number}"
            records.append(comment(id_, f"I put {topic} on pizza {number}.", thread=thread))
            texts = [*draw.sample(answers, 2), draw.choice(QUESTIONS)]
            records += [
                comment(f"{id_}r{at}", text, id_, thread, score=9 - at)
                for at, text in enumerate(texts)
            ]
    return records


def labelled_rows(threads=40):
    """The replies of `forum`, as a labelled table."""
    by_id = {record["id"]: record for record in forum(threads)}
    return [
        {
            "thread": record["link_id"],
            "comment_id": record["parent_id"],
            "comment": by_id[record["parent_id"][3:]]["body"],
            "reply": record["body"],
            "label": reaction_to(record["body"]).value,
        }
        for record in by_id.values()
        if record.get("parent_id", "").startswith("t1_")
    ]


def reaction_to(reply):
    if reply in REBUKES:
        return Reaction.CONDEMNATION_COMMENT
    return Reaction.APPROVAL_COMMENT if reply in CHEERS else Reaction.NEUTRAL


class KnowingLabeller:
    """Knows the replies above, so that tests of other parts have exact labels to expect."""

    name = "knowing:1"

    def __init__(self):
        self.seen = []

    def label(self, pairs):
        self.seen += pairs
        return [
            None if "???" in pair.reply else Label.certain(reaction_to(pair.reply))
            for pair in pairs
        ]
