import itertools

from ponos.corpus.splits import bucket
from tests.samples import CHEERS, REBUKES, write_csv, write_jsonl


def keys(buckets, stem):
    return (key for key in (f"{stem}{n}" for n in itertools.count()) if bucket(key) in buckets)


def write_public_sets(folder):
    """The benchmark's layout and quirks, with a train, a dev and a test thread in each set."""

    def place(name):
        (folder / name).parent.mkdir(exist_ok=True)
        return folder / name

    def threads(stem):
        return [next(keys(part, stem)) for part in (range(60), range(60, 75), range(75, 100))]

    debates = [
        {
            "label": label,
            "submission_id": key,
            "body_parent": f"Claim &amp; {key}",
            "body_child": reply,
            "submission_text": "Title",
            "subreddit": "Climate",
        }
        for key in threads("d")
        for label, reply in ((0, REBUKES[0]), (0, REBUKES[1]), (2, CHEERS[0]), (1, ""))
    ]
    write_csv(place("debagreement/dev.csv"), debates)
    write_csv(place("debagreement/test.csv"), [debates[4] | {"label": 2}])
    counters = [
        {
            "Hate_ID": key,
            "Hate_body": f"Slur {key}",
            "Reply_body": f"Reply {label}",
            "Gold_label": label,
        }
        for key in threads("h")
        for label in ("agree", "neutral", "sarcasm/humor", "")
    ]
    write_csv(place("counter-taxonomy/finegrained_reply.csv"), counters)
    for name, relation in (("CovidVaccine", 0), ("MaskMandate", 1)):
        rows = "".join(f"{key},{name},{relation}\n" for key in threads("café ’"))
        place(f"subreddit-agreement/SubReddit-{name}.csv").write_text(
            "quote_text,response_text,relation\n" + rows, "cp1252"
        )
    for name, key in zip(("test", "train", "dev"), threads("Opening "), strict=True):
        turns = [
            {"text": f" {key} "},
            {"text": f"Second {key}", "stance_label_towards_turn_1": "Agree"},
            {
                "text": "Third",
                "stance_label_towards_turn_1": "Agree",
                "stance_label_towards_turn_2": "Disagree",
            },
        ]
        write_jsonl(
            place(f"toxichat/{name}.jsonl"),
            [{"reddit_thread": turns, "final_gpt3_response": {"text": "Bot"}}],
        )
    tweets = [
        {"target_id": key, "target_text": text, "response_text": label, "label": label}
        for key in threads("1")
        for text, label in ((None, "Implicit_Denial"), (f"Tweet {key}", "Queries"))
    ]
    write_jsonl(place("srq/stance_dataset.json"), tweets)

    for name, key in zip(("train", "val", "test"), threads("Useless keeper "), strict=True):
        replies = {"counterspeech": REBUKES[0], "not_counterspeech": "Worst ever.", "other": "Hm."}
        write_csv(
            place(f"football-abuse/{name}_labelled.csv"),
            [{"abusive_speech": key, "counter_speech": v, "label": k} for k, v in replies.items()],
        )

    ratings = [
        ("this shit is lovely", "African-American", 0),
        ("this shit is lovely", "", 0.5),
        ("a fine day", "General American", 0),
        ("fuck you", "Latino", 1),
    ]
    names = "tweet", "dialect", "offensive2anyoneYN"
    write_csv(
        place("dialect/sap2019risk_mTurkExperiment.csv"),
        [dict(zip(names, row, strict=True)) for row in ratings],
    )
    cases = [
        ("profanity_nh", "fucking great", "non-hateful", 1),
        ("ident_pos_nh", "I like you", "non-hateful", 2),
        ("derog_h", "Go away", "hateful", 3),
    ]
    names = "functionality", "test_case", "label_gold", "templ_id"
    write_csv(
        place("hatecheck/test_suite_cases.csv"),
        [dict(zip(names, row, strict=True)) for row in cases],
    )
    return folder
