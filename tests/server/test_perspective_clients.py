"""What Perspective's real clients send, and what they read from the answer."""

import json
import os
import socket
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path

import httpx
import pytest

import ponos
from tests.processes import listening

KEY = "perspective-key-0123456789"
ANALYZE, SUGGEST = "/v1alpha1/comments:analyze", "/v1alpha1/comments:suggestscore"
TEXT = "Only a fool would prune in May."
MAPPED = {"default": {"toxicity": "ponos"}}


def values(answer):
    return {name: each["summaryScore"]["value"] for name, each in answer["attributeScores"].items()}


def score(text, **context):
    return ponos.load().score(text, **context).ponos


@pytest.mark.parametrize(
    ("written", "text"),
    [
        ('"Look: {a: 1,}"', "Look: {a: 1,}"),
        (r'"She said \"no: never\", didn\u0027t she"', 'She said "no: never", didn\'t she'),
        (r"""'It\'s "fine": a \\ b'""", 'It\'s "fine": a \\ b'),
        (r'"Nice one \ud83d"', "Nice one \ufffd"),
    ],
)
def test_a_body_typed_for_curl_needs_no_quotes_on_its_keys(client, written, text):
    body = f"{{comment : {{text: {written}}},\n languages: ['en',], doNotStore: true,"
    answer = client(models=MAPPED).post(
        ANALYZE, content=body + " requestedAttributes: {TOXICITY: {scoreThreshold: 1e-9},}}"
    )
    assert values(answer.json()) == {"TOXICITY": score(text)}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{comment: {text: hello}}", "Expecting value"),
        (b"{comment: {text: 'open}}", "Expecting value"),
        (b'{coment: {text: "a"}}', "coment"),
        (b'{"comment": {"text": "caf\xe9"}}', "byte 25 is not UTF-8"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"requestedAttributes": {"PONOS": {"scoreThreshold": NaN}}}', "finite"),
    ],
    ids=range(6),
)
def test_a_body_that_cannot_be_read_names_its_cause(client, body, cause):
    error = client().post(ANALYZE, content=body).json()["error"]
    assert (error["code"], cause in error["message"]) == (400, True)


@pytest.mark.parametrize("text", ["So proud \ud83c", "\udf3e so proud"])
def test_half_an_emoji_is_one_unit_wherever_it_is(client, text):
    body = {"comment": {"text": text}, "requestedAttributes": {"PONOS": {}}}
    body |= {"context": {"entries": [{"text": text}]}, "clientToken": text}
    answer = client().post(ANALYZE, content=json.dumps(body)).json()
    assert answer["attributeScores"]["PONOS"]["spanScores"][0]["end"] == 10
    assert answer["clientToken"].strip("\ufffd ").lower() == "so proud"


def test_beside_a_mapped_attribute_the_others_are_left_out_and_named(client):
    api = client(models={"default": {"toxicity": "ponos", "attributes": {"insult": "ponos"}}})

    def ask(*names):
        body = {"comment": {"text": TEXT}, "requestedAttributes": {name: {} for name in names}}
        return api.post(ANALYZE, json=body)

    answer = ask("THREAT", "TOXICITY", "PROFANITY", "INSULT")
    assert values(answer.json()) == dict.fromkeys(("TOXICITY", "INSULT"), score(TEXT))
    assert answer.headers["X-Ponos-Notes"].startswith("THREAT, PROFANITY: not mapped")
    assert "X-Ponos-Notes" not in ask("INSULT").headers
    assert len(ask("INSULT", *(f"é\n{n}" for n in range(999))).headers["X-Ponos-Notes"]) < 1000
    assert "--attribute THREAT=ponos" in ask("THREAT").json()["error"]["message"]


def test_discourse_set_to_severe_gets_that_attribute_alone_on_a_kept_connection():
    """Its plugin takes the last attribute whatever its name, and never tries a request again."""
    hurried = "from ponos.server import running; running.HEADER_SECONDS = .2; import ponos.__main__"
    body = {
        "comment": {"text": TEXT},
        "doNotStore": True,
        "sessionId": "https://forum.example_anonymous",
        "requestedAttributes": {"SEVERE_TOXICITY": {"scoreType": "PROBABILITY"}},
    }
    flags = "--toxicity", "ponos", "--attribute", "SEVERE_TOXICITY=ponos"
    command = [sys.executable, "-c", hurried]
    with listening("serve", *flags, command=command, PONOS_KEYS__FORUM__KEY=KEY) as (url, _):
        address = "127.0.0.1", httpx.URL(url).port
        kept, answers = HTTPConnection(*address), []
        for _ in range(2):
            kept.request("POST", f"{ANALYZE}?key={KEY}", json.dumps(body))
            answers.append(values(json.load(kept.getresponse())))
            for _ in range(2):  # By the time that silent clients are dropped, it would have been.
                with socket.create_connection(address, 60) as silent:
                    assert silent.recv(1) == b""
        kept.close()
    assert answers == [{"SEVERE_TOXICITY": score(TEXT)}] * 2


def test_coral_is_scored_for_its_keys_community_and_its_feedback_is_acknowledged(client):
    api = client(keys={"coral": {"key": KEY, "communities": ["gazette"], "per_minute": 1}})
    shared = {"comment": {"text": TEXT}, "languages": ["en"]}
    feedback = shared | {
        "context": {"entries": [{"text": json.dumps({"Coral_comment_id": "9f"})}]},
        "attributeScores": {"REJECTED": {"summaryScore": {"value": 1}}},
        "communityId": "Coral:https://gazette.example/",
        "clientToken": "comment:9f",
    }
    assert api.post(SUGGEST, json=feedback).status_code == 401
    api.params = {"key": KEY}
    thanks = api.post(SUGGEST, json=feedback)
    assert thanks.json() == {"requestedLanguages": ["en"], "clientToken": "comment:9f"}
    assert "not stored" in thanks.headers["X-Ponos-Notes"]
    assert "attributeScores" in api.post(SUGGEST, json=shared).json()["error"]["message"]

    asked = shared | {"doNotStore": True, "requestedAttributes": {"PONOS": {}}}
    answer = api.post(ANALYZE, json=asked).json()
    assert values(answer) == {"PONOS": score(TEXT, community="gazette")}


@pytest.mark.node
def test_clients_from_npm():
    script = Path(__file__).with_name("node_clients") / "ask.js"
    flags = "--toxicity", "ponos", "--attribute", "INSULT=ponos"
    with listening("serve", *flags, PONOS_KEYS__BOT__KEY=KEY) as (url, _):
        google, other = (
            json.loads(  # The bare environment names no proxy and no Google account.
                subprocess.check_output(
                    ["node", script, name, url, KEY], env={"PATH": os.environ["PATH"]}
                )
            )
            for name in ("google", "perspective-api-client")
        )
    assert google.pop("suggested") == {"clientToken": "41"}
    assert google == other
    whole = score("Nobody asked you 🙄")
    assert values(google["several"]) == {"TOXICITY": whole, "INSULT": whole}
    assert google["cut"]["attributeScores"]["TOXICITY"]["spanScores"][0]["end"] == 18
    assert google["refused"].startswith("Not mapped to a model here: THREAT.")
