import duckdb
import pytest

from ponos import InputError
from ponos.corpus.store import Corpus
from tests.processes import run_python
from tests.samples import comment, post, write_jsonl


def test_a_second_writer_is_told_who_holds_the_corpus(corpus_of, tmp_path):
    path = corpus_of([post()])
    with Corpus(path, "write"):
        second = run_python(
            "from ponos.cli.app import main; main()",
            "import",
            tmp_path / "dump.jsonl",
            "--corpus",
            path,
        )
    assert second.returncode == 2
    assert "in use by another process (PID" in second.stderr


def test_a_newer_format_is_refused(corpus_of):
    path = corpus_of([post()])
    with duckdb.connect(path) as db:
        db.execute("UPDATE meta SET value = '99' WHERE key = 'format_version'")
    with pytest.raises(InputError, match="format 99, but this ponos reads 1"):
        Corpus(path)


@pytest.mark.parametrize("name", ["notes.csv", "notes.duckdb", "notes.json"])
def test_another_file_is_not_taken_for_a_corpus_or_changed(tmp_path, name):
    (path := tmp_path / name).write_text("key,value\nformat_version,1\n")
    with pytest.raises(InputError, match="corpus"):
        Corpus(path, "create")
    assert path.read_text() == "key,value\nformat_version,1\n"


def test_names_are_stored_only_as_keyed_pseudonyms(corpus_of, tmp_path, cli):
    path = corpus_of([comment("a", author="Quillfeather")])
    other = tmp_path / "other.duckdb"
    assert cli("import", tmp_path / "dump.jsonl", "--corpus", other).code == 0
    with Corpus(path) as first, Corpus(other) as second:
        assert len({each.scalar("SELECT author FROM comments") for each in (first, second)}) == 2
    assert b"uillfeather" not in path.read_bytes()
    assert path.with_name("corpus.duckdb.key").stat().st_mode & 0o077 == 0


def test_a_lost_or_wrong_key_stops_an_import(corpus_of, tmp_path, cli, monkeypatch):
    path = corpus_of([post()])
    key = path.with_name("corpus.duckdb.key")
    secret, dump = key.read_text().strip(), write_jsonl(tmp_path / "more.jsonl", [comment("a")])
    key.unlink()
    assert "key is missing" in cli("import", dump, "--corpus", path).err
    monkeypatch.setenv("PONOS_AUTHOR_KEY", "another")
    assert "not the author key" in cli("import", dump, "--corpus", path).err
    monkeypatch.setenv("PONOS_AUTHOR_KEY", secret)
    assert cli("import", dump, "--corpus", path, "--json").json["comments"] == 1


def test_a_sort_larger_than_memory_spills_to_disk_and_leaves_nothing(corpus_of, monkeypatch):
    path = corpus_of([post()])
    before = set(path.parent.iterdir())
    monkeypatch.setenv("PONOS_CORPUS_MEMORY", "160MB")
    with Corpus(path) as corpus:
        rows = corpus.stream("SELECT repeat(md5(i::TEXT), 10) FROM range(600000) t(i) ORDER BY 1")
        assert next(rows)[0].startswith("0000")
        assert set(path.parent.iterdir()) > before
        rows.close()
    assert set(path.parent.iterdir()) == before
