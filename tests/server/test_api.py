import subprocess
import sys
from pathlib import Path

import httpx
import pytest

import ponos
from ponos.forecast.forecaster import Forecaster
from ponos.forecast.threads import Message, Thread
from ponos.server.schemas import ErrorAnswer
from ponos.train.baseline import train_baseline
from ponos.train.data import TrainingData
from tests.processes import listening
from tests.samples import CHEERS, REBUKES

JSON = {"Content-Type": "application/json"}


def test_with_no_settings_a_real_server_gives_the_librarys_score():
    request = {"text": "You are all wrong.", "community": "climate", "title": "A warm winter"}
    with listening("serve") as (url, _):
        assert httpx.get(f"{url}/healthz").json() == httpx.get(f"{url}/readyz").json()
        answer = httpx.post(f"{url}/v1/score", json=request).json()
    expected = ponos.load().score(**request)
    assert (answer["ponos"], tuple(answer["interval"])) == (expected.ponos, expected.interval)
    assert [each["word"] for each in answer["words"]] == [each.word for each in expected.words]


def test_each_community_gets_its_own_model_and_a_batch_keeps_its_order(
    client, labelled_corpus, tmp_path
):
    train_baseline(TrainingData(labelled_corpus), tmp_path / "m")
    api = client(models={"r/Cooking": {"folder": tmp_path / "m"}})
    text = "I put pineapple on pizza."
    drafts = [{"text": text, "community": c, "id": c} for c in ("cooking", "chess", "/r/COOKING")]
    results = api.post("/v1/score/batch", json={"comments": drafts}).json()["results"]
    assert [(each["id"], each["model"]) for each in results] == [
        ("cooking", "r/Cooking"),
        ("chess", "default"),
        ("/r/COOKING", "r/Cooking"),
    ]
    assert results[0]["ponos"] == ponos.load(tmp_path / "m").score(text, community="cooking").ponos
    cards = {each["name"]: each for each in api.get("/v1/models").json()["models"]}
    assert cards["r/Cooking"]["methods"] == ["auto", "direct"]

    refused = api.post("/v1/score", json=drafts[0] | {"method": "probe"})
    assert (refused.status_code, "it has auto, direct" in refused.text) == (409, True)


def test_label_and_measure(client):
    api, replies = client(), [REBUKES[0], *CHEERS[:3]]
    pairs = [{"comment": "Tax petrol more.", "reply": each, "id": each} for each in replies]
    labelled = api.post("/v1/label", json={"pairs": pairs}).json()
    assert [each["id"] for each in labelled["labels"]] == replies
    assert labelled["labels"][0]["label"] == "condemnation_comment"

    measured, empty = (
        api.post("/v1/measure", json={"comment": "Tax petrol more.", "replies": each}).json()
        for each in (replies, [])
    )
    assert (measured["ponos"], measured["net"], measured["error"]) == (0.25, 0.5, 0.125)
    assert (empty["ponos"], empty["replies"], empty["labeller"]) == (None, 0, labelled["labeller"])


@pytest.mark.parametrize(
    ("path", "body", "code", "cause"),
    [
        ("/v1/score", "{}", 422, "text"),
        ("/v1/score", '{"text": " \\u001c"}', 422, "text"),
        ("/v1/score", '{"text": "\\ud83d"}', 422, "text"),
        ("/v1/score", '{"text": "a", "title": "\\ud83d"}', 422, "title"),
        ("/v1/score", '{"text": "a", "comunity": "b"}', 422, "comunity"),
        ("/v1/score", '{"text": "a", "method": "magic"}', 422, "method"),
        ("/v1/score", "{", 422, "JSON"),
        ("/v1/score", '{"text": "a", "post": "12345678901"}', 413, "limit is 10"),
        ("/v1/score", '{"text": "a"}' + " " * 200, 413, "200 bytes"),
        ("/v1/measure", '{"comment": "a", "replies": ["a", "b", "c"]}', 413, "limit is 2"),
        ("/v1/measure", '{"comment": "a", "replies": ["12345678901"]}', 413, "limit is 10"),
        ("/v1/nothing", "{}", 404, "Not Found"),
        ("/healthz", "{}", 405, "Not Allowed"),
    ],
)
def test_a_bad_request_names_its_cause_in_one_shape(client, path, body, code, cause):
    api = client(limits={"text_chars": 10, "batch": 2, "body_bytes": 200})
    answer = api.post(path, content=body, headers=JSON)
    error = ErrorAnswer(**answer.json()).error
    assert (answer.status_code, error.code, cause in error.message) == (code, code, True)
    assert error.request_id == answer.headers["X-Request-Id"]


def test_json_sent_as_a_form_is_told_the_header(client):
    form = {"Content-Type": "application/x-www-form-urlencoded"}  # What `curl -d` sends.
    answer = client().post("/v1/score", content='{"text": "a"}', headers=form)
    assert (answer.status_code, "Content-Type: application/json" in answer.text) == (422, True)


def test_a_request_keeps_its_own_id_if_that_is_plain(client):
    api = client()
    kept, replaced = (
        api.get("/healthz", headers={"X-Request-Id": each}).headers["X-Request-Id"]
        for each in ("job-7", "a b")
    )
    assert (kept, len(replaced)) == ("job-7", 16)


@pytest.mark.parametrize("shown", [False, True])
def test_other_peoples_text_is_returned_only_when_turned_on(client, labelled_corpus, shown):
    api = client(show_replies=shown, models={"default": {"corpus": labelled_corpus}})
    answer = api.post("/v1/score", json={"text": "basil on pizza 3", "method": "neighbours"})
    assert answer.json()["neighbours"][0]["id"] == "basil3"
    assert ("I put basil" in answer.text) == shown


def test_metrics_count_by_route_and_never_by_the_clients_own_path(client):
    api = client()
    api.post("/v1/score", json={"text": "Hi", "method": "direct"})
    api.get("/v1/secret-words")
    metrics = api.get("/metrics").text
    assert 'ponos_requests_total{route="/v1/score",status="200"} 1.0' in metrics
    assert 'ponos_requests_total{route="other",status="404"} 1.0' in metrics


def test_the_openapi_schema_holds_under_schemathesis(labelled_corpus, tmp_path):
    key = "schemathesis-test-key"
    # With no base model at hand, a method that needs one is refused, and quickly.
    flags = "--base", tmp_path / "absent", "--corpus", labelled_corpus, "--auto", "direct"
    keys = {"PONOS_KEYS__T__KEY": key, "PONOS_KEYS__T__PER_MINUTE": "99999"}
    with listening("serve", *flags, **keys) as (url, _):
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{url}/openapi.json"]
        command += ["--header", f"Authorization: Bearer {key}", "--seed", "1", "-n", "15"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout[-6000:]


def test_forecast_ranks_as_the_library_does(client):
    texts = {"a": ["Nice day.", "Thanks, it is."], "b": ["Nice day.", "You have no idea, do you?"]}
    threads = [{"thread_id": k, "comments": [{"text": t} for t in v]} for k, v in texts.items()]
    answer = client().post("/v1/forecast", json={"threads": threads}).json()
    expected = Forecaster().rank([Thread(k, list(map(Message, v))) for k, v in texts.items()])
    assert [(each["thread_id"], each["presence"]) for each in answer["threads"]] == [
        (each.thread_id, each.presence) for each in expected
    ]
    assert "there is no author" in answer["notes"][0]


def test_a_forecasts_base_rate_is_the_requests_or_else_the_operators(client):
    def ask(api, **fields):
        threads = [{"thread_id": "a", "comments": [{"text": "Nice day."}]}]
        return api.post("/v1/forecast", json={"threads": threads} | fields)

    def assumed(api, **fields):
        answer = ask(api, **fields).json()
        return answer["threads"][0]["base_rate"], "no base rate is given" in answer["notes"][-1]

    ours = client(models={"default": {"base_rate": 0.1}})
    assert (assumed(ours), assumed(ours, base_rate=0.02)) == ((0.1, False), (0.02, False))
    assert assumed(client()) == (Forecaster().manifest.validation["presence_base_rate"], True)
    assert ask(ours, base_rate=5).status_code == 422


def test_an_operators_line_describes_a_community_and_words_can_be_left_out(client):
    text, line = "Meat is lovely.", "vegans against meat"
    api, model = client(about={"r/Ours": line}), ponos.load()

    def ask(**fields):
        return api.post("/v1/score", json={"text": text, "community": "ours"} | fields).json()

    described = model.score(text, community="ours", about=line)
    assert (ask()["ponos"], ask()["notes"]) == (described.ponos, [])
    assert (
        ask(about="butchers")["ponos"]
        == model.score(text, community="ours", about="butchers").ponos
    )
    assert described.ponos != model.score(text, community="ours").ponos
    assert (bool(ask()["words"]), ask(words=False)["words"]) == (True, [])
    assert "does not read the community's description" in ask(method="direct")["notes"][-1]
