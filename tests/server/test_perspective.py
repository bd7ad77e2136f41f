import json

import pytest
from googleapiclient import discovery
from googleapiclient.errors import HttpError

import ponos
from ponos.errors import InputError
from ponos.server.settings import load_settings
from ponos.share.removal import RemovalModel
from ponos.support.resources import STARTER
from tests.processes import listening

KEY = "perspective-key-0123456789"
PATH = "/v1alpha1/comments:analyze"
ASKED = {"comment": {"text": "You are all wrong."}, "requestedAttributes": {"PONOS": {}}}


def test_googles_own_client_needs_only_a_new_address():
    with listening("serve", PONOS_KEYS__BOT__KEY=KEY) as (url, _):
        comments = discovery.build(
            "commentanalyzer",
            "v1alpha1",
            developerKey=KEY,
            discoveryServiceUrl=f"{url}/$discovery/rest?version=v1alpha1",
            static_discovery=False,
        ).comments()
        more = {"clientToken": "7", "communityId": "climate", "doNotStore": True, "sessionId": "s"}
        more["requestedAttributes"] = {"PONOS": {"scoreThreshold": 0.001}}
        context = {"context": {"entries": [{"text": "A post"}, {"text": "A parent"}]}}
        answer = comments.analyze(body=ASKED | more | context).execute()
        with pytest.raises(HttpError) as raised:
            comments.analyze(body=ASKED | {"requestedAttributes": {"TOXICITY": {}}}).execute()

    expected = ponos.load().score(
        "You are all wrong.", community="climate", post="A post", parent="A parent"
    )
    score = {"value": expected.ponos, "type": "PROBABILITY"}
    assert answer == {
        "attributeScores": {
            "PONOS": {
                "spanScores": [{"begin": 0, "end": 18, "score": score}],
                "summaryScore": score,
            }
        },
        "languages": ["en"],
        "detectedLanguages": ["en"],
        "clientToken": "7",
    }
    assert (raised.value.status_code, "--toxicity" in raised.value.reason) == (400, True)
    assert raised.value.error_details[0]["errorType"] == "UNKNOWN_ATTRIBUTE"


@pytest.mark.parametrize(
    ("change", "error_type"),
    [
        ({"comment": {"text": " "}}, "COMMENT_EMPTY"),
        ({"comment": {"text": "é" * 10_241}}, "COMMENT_TOO_LONG"),
        ({"comment": {"text": "<b>a</b>", "type": "HTML"}}, "UNSUPPORTED_COMMENT_FORMAT"),
        ({"requestedAttributes": {}}, "NO_REQUESTED_ATTRIBUTES"),
        ({"requestedAttributes": {"THREAT": {}, "INSULT": {}}}, "UNKNOWN_ATTRIBUTE"),
        ({"requestedAttributes": {"PONOS": {"scoreType": "RAW"}}}, "UNSUPPORTED_SCORE_TYPE"),
        ({"languages": ["en-GB", "de"]}, "LANGUAGE_NOT_SUPPORTED_BY_ATTRIBUTE"),
    ],
)
def test_errors_have_perspectives_types(client, change, error_type):
    error = client().post(PATH, json=ASKED | change).json()["error"]
    assert (error["code"], error["status"]) == (400, "INVALID_ARGUMENT")
    assert error["details"][0]["errorType"] == error_type


def test_toxicity_is_answered_where_mapped_and_others_can_be_dropped(client):
    wanted = {"TOXICITY": {"scoreType": None}, "PONOS": {"score_threshold": 0.999}, "INSULT": {}}
    body = {"comment": ASKED["comment"], "requested_attributes": wanted}
    answer = client(models={"default": {"toxicity": "ponos"}}).post(
        PATH, content=json.dumps(body | {"dropUnsupportedAttributes": True})
    )
    (toxicity,) = answer.json()["attributeScores"].values()
    assert toxicity["summaryScore"]["value"] == ponos.load().score("You are all wrong.").ponos


def test_each_attribute_is_answered_by_its_own_model(client):
    mapped = {"SEVERE_TOXICITY": STARTER / "removal", "INSULT": "ponos"}
    body = ASKED | {"requestedAttributes": {name: {} for name in mapped}}
    answer = client(models={"default": {"attributes": mapped}}).post(PATH, json=body).json()
    text = ASKED["comment"]["text"]
    assert [each["summaryScore"]["value"] for each in answer["attributeScores"].values()] == [
        RemovalModel.load(STARTER / "removal").probabilities([text])[0],
        ponos.load().score(text).ponos,
    ]


def test_attributes_come_from_the_file_and_then_the_environment(tmp_path, monkeypatch):
    file = tmp_path / "ponos.toml"
    file.write_text('[models.default.attributes]\nTHREAT = "m"\nINSULT = "m"\nSPAM = "ponos"')
    monkeypatch.setenv("PONOS_MODELS__DEFAULT__ATTRIBUTES__INSULT", "ponos")
    mapped = load_settings(file).models["default"].mapped_attributes
    assert mapped == {"THREAT": tmp_path / "m"} | dict.fromkeys(
        ("PONOS", "INSULT", "SPAM"), "ponos"
    )


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"attributes": {"PONOS": "m"}}, "PONOS cannot be mapped"),
        ({"attributes": {"TOXICITY": "m"}, "toxicity": "ponos"}, "different models"),
        ({"attributes": {"AN INSULT": "ponos"}}, "AN INSULT"),
    ],
)
def test_a_mapping_that_makes_no_sense_stops_the_start(model, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(flags={"models": {"default": model}})


def test_the_flag_shows_its_form(cli):
    result = cli("serve", "--attribute", "INSULT")
    assert (result.code, "NAME=ponos" in result.err) == (2, True)


def test_a_language_that_is_not_offered_can_be_dropped_and_is_named(client):
    body = ASKED | {"languages": ["de"], "dropUnsupportedAttributes": True}
    answer = client().post(PATH, json=body)
    assert answer.json()["attributeScores"] == {}
    assert answer.headers["X-Ponos-Notes"] == "PONOS: not offered in de, so left out"


def test_spans_are_sentences_in_utf16_units(client):
    body = ASKED | {"comment": {"text": "Nice 😀! You idiot."}, "spanAnnotations": True}
    spans = client().post(PATH, json=body).json()["attributeScores"]["PONOS"]["spanScores"]
    assert [(each["begin"], each["end"]) for each in spans] == [(0, 9), (9, 19)]
    assert spans[1]["score"]["value"] == ponos.load().score("You idiot.").ponos


def test_a_strange_language_is_said(client):
    body = ASKED | {"comment": {"text": "Никто не хочет платить налоги из-за правительства."}}
    answer = client().post(PATH, json=body)
    assert answer.json()["detectedLanguages"] == ["und"]
    assert "language" in answer.headers["X-Ponos-Notes"]


def test_behind_a_proxy_the_client_is_sent_to_the_public_address(client):
    document = client(public_url="https://scores.example/ponos").get("/$discovery/rest").json()
    assert document["rootUrl"] == "https://scores.example/ponos/"
