"""The reading of an answer in this process, from a model whose next token is scripted."""

import pytest
import torch
from tokenizers import Tokenizer, decoders, models, pre_tokenizers
from transformers import PreTrainedTokenizerFast

from ponos import InputError
from ponos.llm.local_chat import LocalChatBackend

PIECES = ["?", "▁", "0", "1", "2", "▁2", "<think>", "</think>", "Well"]
CHAT = [{"role": "user", "content": "Pick"}]


@pytest.fixture
def choose(monkeypatch):
    """`script` gives the next token's chances, by the last token that is not unknown."""

    def run(script, template="?"):
        inner = Tokenizer(models.WordLevel({piece: at for at, piece in enumerate(PIECES)}, "?"))
        inner.pre_tokenizer, inner.decoder = pre_tokenizers.WhitespaceSplit(), decoders.Metaspace()
        tokenizer = PreTrainedTokenizerFast(tokenizer_object=inner, chat_template=template)

        def load(self, base):
            self.name, self._tokenizer, self._lock = base, tokenizer, torch.no_grad()
            self._encode = lambda *_: tokenizer(template).input_ids
            self._after_prefix = lambda ids: torch.tensor(
                [script[PIECES[ids[-1]]].get(piece, 0.0) for piece in PIECES]
            ).log()

        monkeypatch.setattr("ponos.llm.local.LocalBackend.__init__", load)
        return LocalChatBackend("scripted").choose([CHAT], ["0", "1", "2"])[0]

    return run


def test_every_spelling_of_a_digit_counts(choose):
    script = {"?": {"▁": 0.5, "2": 0.25, "▁2": 0.25}, "▁": {"0": 0.8, "2": 0.2}}
    assert choose(script) == pytest.approx([0.4, 0, 0.6])


@pytest.mark.parametrize("template", ["?", "? <think>"])
def test_a_reasoning_model_is_given_an_empty_thought(choose, template):
    assert choose({"?": {"<think>": 1}, "</think>": {"2": 1}}, template) == [0, 0, 1]


def test_ten_is_not_one_and_prose_is_no_answer(choose):
    assert choose({"?": {"1": 1}, "1": {"Well": 1}}) == [0, 1, 0]
    assert choose({"?": {"1": 1}, "1": {"0": 1}}) is None
    assert choose({"?": {"Well": 0.9, "2": 0.1}}) is None


def test_a_base_model_is_refused_as_it_opens(choose):
    with pytest.raises(InputError, match="no chat template"):
        choose({}, template=None)
