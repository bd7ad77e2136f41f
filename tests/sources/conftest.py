import json

import pytest

from ponos.corpus.assembly import examples
from ponos.corpus.store import Corpus


class Imports:
    """`ponos import` and `ponos collect` into one corpus, and views of the result."""

    def __init__(self, cli, folder):
        self._cli, self._folder, self.path = cli, folder, folder / "corpus.duckdb"

    def run(self, *args):
        return self._cli(*args, "--corpus", self.path, "--json")

    def file(self, content, *flags, name="input"):
        path = self._folder / name
        path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        return self.run("import", path, *flags)

    def rows(self, query):
        with Corpus(self.path) as corpus:
            return list(corpus.stream(f"{query} ORDER BY ALL"))

    def examples(self):
        with Corpus(self.path) as corpus:
            return {example.id: example for example in examples(corpus)}

    def answers(self):
        """Each comment's replies, by text."""
        found = self.examples().values()
        return {each.comment.text: sorted(reply.text for reply in each.replies) for each in found}


@pytest.fixture
def imports(cli, tmp_path):
    return Imports(cli, tmp_path)
