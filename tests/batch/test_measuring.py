import json

import pytest

from ponos import InputError, Reaction
from ponos.batch.annotations import read_annotations
from tests.samples import CASES

NO, YES = "condemnation_comment", "approval_comment"


@pytest.fixture
def place(tmp_path):
    def write(content):
        (path := tmp_path / "labels").write_text(
            content if isinstance(content, str) else json.dumps(content), "utf-8"
        )
        return path

    return write


@pytest.fixture
def measure(cli):
    """Gives each comment's PONOS and replies, and the messages."""

    def run(path, *flags):
        result = cli("measure", "--input", path, "--json", *flags)
        return [(each["ponos"], each["replies"]) for each in result.json["comments"]], result.err

    return run


@pytest.mark.parametrize(
    ("case", "expected", "said"),
    [
        ("measure_deleted_replies.csv", [(0.5, 2), (None, 0)], "3 deleted replies are left out"),
        ("measure_several_votes.csv", [(0.5, 2)], "5 rows are votes on 2 replies"),
        ("labels_doccano.jsonl", [(1 / 3, 3)], "1 row has no label"),
        ("labels_label_studio.csv", [(1 / 3, 3)], "1 row has no label"),
        ("labels_mturk.csv", [(0.5, 2)], "3 rejected votes are left out"),
    ],
)
def test_measure_and_the_benchmark_count_what_the_metric_counts(measure, case, expected, said):
    found, messages = measure(CASES / case)
    assert (found, said in messages) == (expected, True)
    assert len(read_annotations(CASES / case).pairs) == expected[0][1]


def test_mturks_columns_can_still_be_named(measure):
    flags = "--column", "comment_id=Input.comment_id", "--column", "label=Answer.label"
    assert measure(CASES / "labels_mturk.csv", *flags)[0] == [(0.5, 2)]


def test_eval_takes_label_studios_export(cli, tmp_path):
    flags = "--labeller", "linear", "--method", "direct", "--draws", 2, "--json"
    table, report = CASES / "labels_label_studio.csv", tmp_path / "report.html"
    result = cli("eval", "--input", table, "--report", report, *flags)
    assert (result.json["pairs"], "1 row has no label" in result.err) == (3, True)


@pytest.mark.parametrize(
    ("header", "answer"),
    [
        ("Answer.category.label", "Condemnation (comment)"),
        ("Answer.taskAnswers", '"[{""q"":{""neutral"":false,""condemnation"":true}}]"'),
    ],
)
def test_nothing_of_mturks_own_is_taken_for_the_tables(place, header, answer):
    table = place(
        "HITId,Title,WorkerId,AssignmentStatus,Input.comment,Input.reply,Input.label,"
        f"Answer.comment,{header},Approve,Reject\n"
        f"H,Rate replies,a,Submitted,Tax it.,No.,neutral,Nice task,{answer}\n"
        "H,Rate replies,b,Submitted,Tax it.,No.,neutral,,neutral,,Too quick\n"
    )
    (found,) = read_annotations(table).pairs
    assert (found.pair.comment.text, found.pair.comment.title) == ("Tax it.", "")
    assert found.label.reaction is Reaction.CONDEMNATION_COMMENT


def test_label_studios_json_has_its_votes_inside_its_tasks(place, measure):
    def vote(person, label=None):
        result = [{"from_name": "stance", "type": "choices", "value": {"choices": [label]}}]
        return {"completed_by": person, "was_cancelled": not label, "result": result * bool(label)}

    votes = [vote(1, NO), vote(2, NO), vote(3, YES), vote(4)], [vote({"id": 1}, YES)], []
    data = {"comment": "Tax it.", "reply": "Sure.", "label": "neutral"}
    tasks = [{"id": at, "data": data, "annotations": own} for at, own in enumerate(votes)]
    found, messages = measure(table := place(tasks))
    assert (found, "2 rows have no label" in messages) == ([(0.5, 2)], True)
    assert len(read_annotations(table).pairs) == 2


@pytest.mark.parametrize(
    ("table", "expected", "said"),
    [
        (f"comment_id,reply,label\nc,No.,{NO}\nc,No.,{NO}\nc,Yes.,{YES}\n", (2 / 3, 3), ""),
        (f"comment_id,reply,rater,label\nc,No.,a,{YES}\nc,No.,a,{NO}\n", (1, 1), "votes on 1"),
        (f"comment_id,reply,rater,label\nc,No.,a,{YES}\nc,No.,b,{NO}\n", (None, 0), "tied votes"),
        (f"id,reply_id,comment_id,label\n1,r,c,{NO}\n2,r,c,{NO}\n", (1, 1), "votes on 1"),
        (f"comment_id,rater,label\nc,a,{NO}\nc,b,{YES}\n", (0.5, 2), "--column id=HEADER"),
        (f"comment_id,body,label\nc,No.,{NO}\nc,[Deleted],{YES}\n", (1, 1), "1 deleted reply"),
        (f"comment_id,label,ups\nc,{NO},3\nTotal,,3\n", (1, 1), "row 3 is a total"),
        (
            "comment_id,comment_author,reply_author,is_bot,label\n"
            f"c,ann,ann,no,{YES}\nc,ann,mod,yes,{YES}\nc,ann,bo,no,{NO}\n",
            (1, 1),
            "1 reply by the comment's author",
        ),
    ],
)
def test_which_rows_are_one_reply_and_which_are_none(place, measure, table, expected, said):
    found, messages = measure(place(table))
    assert (found, said in messages) == ([expected], True)


def test_wide_decides_between_votes_too(place, measure):
    table = place(f"id,comment_id,label\nr,c,{NO}\nr,c,condemnation_subject\nr,c,neutral\n")
    assert (measure(table)[0], measure(table, "--wide")[0]) == ([(0, 1)], [(1, 1)])


@pytest.mark.parametrize(
    ("label", "cause"),
    [
        ({"label": "nuetral"}, "'nuetral' is not a reaction"),
        ({"label": [NO, YES]}, "can have only one"),
        ({"label": NO, "AssignmentStatus": "Rejectd"}, "'Rejectd' is not one of approved"),
        ({"verdict": NO}, "no column 'label'"),
    ],
)
def test_a_label_is_never_guessed(place, label, cause):
    with pytest.raises(InputError, match=f"row 1: .*{cause}"):
        read_annotations(place([{"comment": "Tax it.", "reply": "No."} | label]))
