"""The paper's classifier: a language model is shown the five labels and some examples."""

from collections.abc import Sequence
from pathlib import Path

from ponos.llm.backend import Backend, Chat
from ponos.llm.prompts import Limits, Template, as_data, prompt_path, read_prompt
from ponos.manifest import short_hash
from ponos.records import REACTIONS, Comment, Label, Pair
from ponos.tables import Column, cells, read_table
from ponos.text.cleaning import community_name

# One for each of REACTIONS. A capital letter is one token in every tokenizer.
_LETTERS = ("A", "B", "C", "D", "E")
_LIMITS = Limits(post=600, comment=1000)
_SIBLING_CHARS = 200
_EXAMPLE_COLUMNS = (
    Column("comment", cells.text, required=True),
    Column("reply", cells.text, required=True),
    Column("label", cells.reaction, required=True),
    *(Column(name, cells.text) for name in ("community", "title", "post")),
)


class FewShotLabeller:
    """Reads its probabilities from the label tokens. `prompts` is a folder of overrides.

    All prompts start with the same instructions and general examples, so a server caches that
    prefix. An example that names a community is shown for that community alone, after those.
    """

    def __init__(self, backend: Backend, prompts: Path | None = None) -> None:
        self._backend = backend
        self._case = Template(read_prompt("classify_case.txt", prompts))
        known = [*_LIMITS.fields(Comment("")), "reply", "siblings"]
        self._case.check("classify_case.txt", known=known, needed=["comment", "reply"])
        self._shared: Chat = [{"role": "system", "content": read_prompt("classify.txt", prompts)}]
        self._by_community: dict[str, Chat] = {}
        for row in read_table(prompt_path("classify_examples.csv", prompts), _EXAMPLE_COLUMNS):
            community = community_name(row["community"] or "")
            comment = Comment(row["comment"], community, row["title"] or "", row["post"] or "")
            turns = self._by_community.setdefault(community, []) if community else self._shared
            turns.append(self._question(Pair(comment, row["reply"])))
            turns.append({"role": "assistant", "content": _LETTERS[REACTIONS.index(row["label"])]})
        prompt_hash = short_hash(repr((self._case, self._shared, self._by_community)))
        self.name = f"few_shot:{backend.name}:{prompt_hash}"

    def label(self, pairs: Sequence[Pair]) -> list[Label | None]:
        answers = self._backend.choose([self.chat(pair) for pair in pairs], _LETTERS)
        return [
            Label(REACTIONS[shares.index(max(shares))], tuple(shares)) if shares else None
            for shares in answers
        ]

    def chat(self, pair: Pair) -> Chat:
        own = self._by_community.get(community_name(pair.comment.community), [])
        return [*self._shared, *own, self._question(pair)]

    def _question(self, pair: Pair) -> dict[str, str]:
        fields = _LIMITS.fields(pair.comment) | {
            "reply": as_data(pair.reply, _LIMITS.reply),
            "siblings": " | ".join(as_data(text, _SIBLING_CHARS) for text in pair.siblings),
        }
        return {"role": "user", "content": self._case.fill(fields)}
