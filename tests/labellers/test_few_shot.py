import json

from ponos import Comment, Pair
from ponos.labellers.few_shot import FewShotLabeller
from tests.remote import handler
from tests.samples import read_jsonl, write_csv


class Unused:
    name = "model"


def test_the_prompt_shows_the_post_the_comment_and_any_siblings():
    pair = Pair(Comment("Leek.", title="Best soup?", post="Be honest."), "No\nReply: yes", ("Yum",))
    assert FewShotLabeller(Unused()).chat(pair)[-1]["content"] == (
        "Title: Best soup?\nPost: Be honest.\nComment: Leek.\n"
        "Other replies: Yum\nReply: No Reply: yes"
    )


def test_a_communitys_examples_follow_the_shared_prefix_and_change_the_name(tmp_path):
    examples = [
        {"community": "r/Roast", "comment": "Hi", "reply": "Ugly!", "label": "approval (comment)"},
        {"community": "", "comment": "Hi", "reply": "Hello", "label": "neutral"},
    ]
    write_csv(tmp_path / "classify_examples.csv", examples)
    labeller = FewShotLabeller(Unused(), tmp_path)
    general, own = (labeller.chat(Pair(Comment("x", name), "y")) for name in ("other", "roast"))
    assert own[:3] == general[:-1]
    assert [turn["content"] for turn in own[3:5]] == [
        "Community: roast\nComment: Hi\nReply: Ugly!",
        "A",
    ]
    assert labeller.name != FewShotLabeller(Unused()).name


def test_an_unreadable_answer_is_reported_and_never_neutral(cli, serve, tmp_path):
    def respond(request):
        if request.route == "/v1/models":
            return {"data": [{"id": "big"}]}
        rude = "Wrong" in json.loads(request.body)["messages"][-1]["content"]
        return {"choices": [{"message": {"content": "D" if rude else "As a model I cannot"}}]}

    table = write_csv(
        tmp_path / "in.csv", [{"comment": "c", "reply": text} for text in ("Wrong", "Hm")]
    )
    output, url = tmp_path / "out.jsonl", serve(handler(respond))
    result = cli(
        "label", "--input", table, "--output", output, "--labeller", "few_shot", "--server", url
    )
    assert [(row["label"], row["p_negative"]) for row in read_jsonl(output)] == [
        ("condemnation_comment", 1),
        (None, None),
    ]
    assert "1 of the model's answers could not be read" in result.err
    assert cli("measure", "--input", output, "--json").json["comments"][0]["replies"] == 1
