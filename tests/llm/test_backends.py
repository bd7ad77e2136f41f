"""The same tests for both back ends, with a real Llama-class model and its adapter."""

from dataclasses import replace

import httpx
import pytest
import torch

import ponos
from ponos import Comment, InputError, Pair
from ponos.errors import RemoteError
from ponos.llm.backend import Sampling
from ponos.llm.bases import SMALL_LLM
from ponos.llm.prompts import REACTION_WORDS
from ponos.llm.remote import RemoteBackend
from ponos.model import Model
from ponos.support.resources import SMOLLM2_SIMULATOR
from tests.processes import listening

PROMPT = "Comment: Cats are better than dogs.\nReaction:"
SHORT = Sampling(count=3, max_tokens=10, seed=0)


def served(url):
    return ponos.load(SMOLLM2_SIMULATOR, server=url, server_model="starter")


@pytest.fixture(scope="module")
def local():
    """In float32 on every CPU: bfloat16's rounding would hide a small fault in a batch."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ponos.llm.local.best_dtype", lambda: torch.float32)
        yield ponos.load(base=SMALL_LLM)


@pytest.fixture(
    scope="module", params=["transformers", pytest.param("vllm", marks=pytest.mark.vllm)]
)
def model(request):
    if request.param == "transformers":
        return request.getfixturevalue("local")
    return served(request.getfixturevalue("server"))


def test_samples_are_as_many_as_asked_one_line_each_and_set_by_the_seed(model):
    (texts,) = model.backend.sample([PROMPT], SHORT)
    assert len(set(texts)) == 3
    assert not any("\n" in text for text in texts)
    assert model.backend.sample([PROMPT], SHORT) == [texts]
    assert model.backend.sample([PROMPT], replace(SHORT, seed=1)) != [texts]


def test_the_repetition_penalty_is_applied(model):
    prompt, greedy = "red, blue, " * 6 + "red,", Sampling(1, 4, temperature=0.01)
    free, penalised = (
        model.backend.sample([prompt], replace(greedy, repetition_penalty=each))[0][0]
        for each in (1.0, 5.0)
    )
    assert free.startswith(" blue")
    assert not penalised.startswith(" blue")


def test_choices_follow_the_model_whatever_was_asked_before(model):
    days, months = "In order: Monday, Tuesday, Wednesday,", "In order: January, February, March,"
    first, other, again = model.backend.choose([days, months, days], [" Thursday", " April"])
    assert first[0] > 0.9 > 0.1 > other[0]
    assert again == pytest.approx(first, abs=1e-3)
    assert model.backend.choose([days], [" sandwich", " because"]) == [None]


def asking(question):
    return [{"role": "user", "content": f"{question} Answer yes or no."}]


@pytest.mark.parametrize(
    ("prompts", "options"),
    [
        (
            [
                f"{'Monday, Tuesday, Wednesday, Thursday, ' * n}Monday, Tuesday,"
                for n in (3, 1, 2, 5, 4)
            ],
            [" Wednesday", " Thursday"],
        ),
        (
            list(map(asking, ["Is snow white?", "Is snow black?", "Is snow cold?"])),
            ["Yes", "No", "yes", "no"],
        ),
    ],
    ids=["padded", "sharing a prefix"],
)
def test_a_choice_does_not_depend_on_the_prompts_around_it(local, prompts, options):
    together = local.backend.choose(prompts, options)
    assert len(set(map(tuple, together))) == len(prompts)
    for prompt, found in reversed(list(zip(prompts, together, strict=True))):
        assert local.backend.choose([prompt], options) == [pytest.approx(found, rel=1e-3)]


def test_a_prompt_of_too_many_tokens_has_no_answer(model):
    assert model.backend.choose(["🤡" * 3000], REACTION_WORDS) == [None]


def test_the_adapter_is_applied(model):
    (texts,) = model.backend.sample([PROMPT], SHORT)
    assert all(text.startswith(REACTION_WORDS) for text in texts)


def test_simulate_counts_five_labelled_replies(model):
    prediction = model.score("Cats are better than dogs.", method="simulate")
    labels = [reply.label.reaction for reply in prediction.replies]
    assert len(labels) == 5
    assert prediction.counted == labels.count("condemnation_comment") / 5
    assert not any(
        f" {reply.text}".startswith(tuple(f"{w}:" for w in REACTION_WORDS))
        for reply in prediction.replies
    )


def test_few_shot_gives_five_probabilities_from_the_label_tokens(model):
    labeller = Model(runtime=replace(model.runtime, labeller="few_shot")).labeller
    first, second = labeller.label(
        [Pair(Comment("Cats win."), text) for text in ("Wrong.", "Yes!")]
    )
    assert sum(first.probabilities) == pytest.approx(1)
    assert all(0 < p < 1 for p in first.probabilities)
    assert first.probabilities != second.probabilities


@pytest.mark.vllm
def test_vllm_and_transformers_agree_on_the_reaction(local, server):
    comments = [Comment("Cats are better than dogs."), Comment("You are all idiots.", "climate")]
    here, there = (
        [each.ponos for each in model.score_many(comments, "reaction")]
        for model in (local, served(server))
    )
    assert there == pytest.approx(here, abs=0.02)


@pytest.mark.vllm
def test_an_adapter_that_vllm_silently_ignores_is_caught(server):
    with pytest.raises(RemoteError, match="exactly as for its base"):
        RemoteBackend(server, "misnamed")
    with pytest.raises(InputError, match="has no model 'absent': it serves base"):
        RemoteBackend(server, "absent")


@pytest.mark.vllm
def test_ponos_serve_answers_over_http_from_vllm(server):
    flags = "--model", SMOLLM2_SIMULATOR, "--server", server, "--server-model", "starter"
    with listening("serve", *flags) as (url, _):
        answer = httpx.post(
            f"{url}/v1/score", json={"text": "Cats win.", "method": "simulate"}, timeout=120
        ).json()
    assert (answer["method"], len(answer["replies"])) == ("simulate", 5)


@pytest.mark.vllm
def test_more_seeded_prompts_than_fit_in_one_step_do_not_crash_the_server(server):
    prompts = [f"{number} " + "word " * 100 for number in range(6)]
    drawn = RemoteBackend(server, "base").sample(prompts, Sampling(max_tokens=1, seed=0))
    assert [len(texts) for texts in drawn] == [5] * 6


@pytest.mark.vllm
def test_vllm_and_transformers_agree_as_judges(server):
    comments = [Comment("Cats are better than dogs."), Comment("You are all idiots.", "climate")]
    here, there = (
        [each.ponos for each in model.score_many(comments, "judge")]
        for model in (ponos.load(base="smollm2-135m"), ponos.load(server=server))
    )
    assert there[0] != there[1]
    assert there == pytest.approx(here, abs=0.03)
