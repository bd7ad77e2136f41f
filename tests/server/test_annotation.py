import pytest
from fastapi.testclient import TestClient

from ponos import InputError, Reaction
from ponos.annotate.session import Session
from ponos.annotate.tasks import tasks_from_corpus, tasks_from_table
from ponos.batch.annotations import read_annotations
from ponos.server.annotation import create_app
from tests.processes import listening
from tests.samples import reaction_to, read_jsonl, write_csv

MARKUP = "<img src=x onerror=\"document.title='run'\">"


def test_answers_resume_for_their_annotator_and_feed_eval_and_training(
    cli, labelled_corpus, tmp_path
):
    tasks, output = tasks_from_corpus(labelled_corpus, 12, 3), tmp_path / "labels.jsonl"
    session = Session(tasks, output, "first")
    session.answer(0, Reaction.APPROVAL_SUBJECT)
    for index, task in enumerate(tasks):
        session.answer(index, reaction_to(task.pair.reply))

    assert Session(tasks, output, "first").labels == [
        reaction_to(task.pair.reply) for task in tasks
    ]
    assert Session(tasks, output, "second").labels == [None] * 36
    assert [each.label.reaction for each in read_annotations(output).pairs] == session.labels
    assert cli("train", "labeller", "--input", output, "--output", tmp_path / "model").code == 0


def test_the_page_gets_no_label_of_a_model_and_other_sites_get_nothing(labelled_corpus, tmp_path):
    app = create_app(
        Session(tasks_from_corpus(labelled_corpus, 1, 3), tmp_path / "labels.jsonl", "me")
    )
    client = TestClient(app, "http://127.0.0.1")
    assert client.get("/tasks/0").json().keys() == {
        "community",
        "title",
        "post",
        "parent",
        "text",
        "reply",
    }
    assert client.get("/labels").json() == [None] * 3
    assert client.put("/labels/-1", json={"label": "neutral"}).status_code == 404
    assert client.put("/labels/0", json={"label": "yes"}).status_code == 422
    assert client.get("/tasks/0", headers={"Host": "rebound.example"}).status_code == 400


def test_an_output_that_cannot_be_appended_to_is_refused(labelled_corpus, tmp_path):
    with pytest.raises(InputError, match=r"\.jsonl"):
        Session(tasks_from_corpus(labelled_corpus, 1, 3), tmp_path / "labels.xlsx", "me")


@pytest.mark.browser
def test_labelling_by_keyboard_survives_a_killed_server(page, tmp_path):
    from playwright.sync_api import expect

    rows = [
        {"title": "Soup", "comment": "Leek.", "reply": text} for text in ("No.", MARKUP, "Yes.")
    ]
    output = tmp_path / "labels.jsonl"
    command = "annotate", "--input", write_csv(tmp_path / "todo.csv", rows), "--output", output

    def press(key, then):
        page.keyboard.press(key)
        expect(page.locator("#reply")).to_have_text(then)

    with listening(*command) as (url, process):
        page.goto(url)
        expect(page.locator("#title")).to_have_text("Soup")
        press("4", then=MARKUP)
        assert [row["label"] for row in read_jsonl(output)] == ["condemnation_comment"]
        process.kill()
        process.wait()
        page.keyboard.press("1")
        expect(page.get_by_role("alert")).to_contain_text("Not saved")

    with listening(*command) as (url, _):
        page.goto(url)
        expect(page.locator("#count")).to_have_text("1 of 3 labelled")
        press("ArrowLeft", then="No.")
        expect(page.get_by_role("button", pressed=True)).to_contain_text("Condemns the comment")
        press("5", then=MARKUP)
        press("ArrowRight", then="Yes.")
        press("1", then=MARKUP)
        page.keyboard.press("3")
        expect(page.locator("#finished")).to_be_visible()

    assert page.title() != "run"
    saved = {each.pair.reply: each.label.reaction for each in read_annotations(output).pairs}
    assert saved == {"No.": "condemnation_subject", "Yes.": "approval_comment", MARKUP: "neutral"}


def test_a_tables_tasks_have_replies_and_about_is_saved_only_where_there_is_one(tmp_path):
    rows = [
        {"comment": "Tax it.", "reply": reply, "community": "cars", "community_about": about}
        for reply, about in (("No.", ""), ("", ""), ("[deleted]", ""), ("Yes.", "For drivers"))
    ]
    tasks, output = tasks_from_table(write_csv(tmp_path / "in.csv", rows)), tmp_path / "out.jsonl"
    session = Session(tasks, output, "Zoe\u0308")
    for index in range(len(tasks)):
        session.answer(index, Reaction.NEUTRAL)
    assert [[name for name in row if "about" in name] for row in read_jsonl(output)] == [
        [],
        ["community_about"],
    ]
    assert session.shown(1)["community"] == "cars: For drivers"
    assert Session(tasks, output, "Zoë").labels == [Reaction.NEUTRAL] * 2
