import signal
import threading

import pytest

from ponos.corpus.store import Corpus
from ponos.tables.engine import connect


@pytest.fixture(autouse=True)
def heeding_ctrl_c():
    """A job that a shell starts in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupt_a_query(db):
    """Ctrl-C comes only once the query is under way."""
    db.execute("SET enable_progress_bar = true; SET enable_progress_bar_print = false")
    db.execute("SET threads = 1")  # Another thread would first finish its one, long task.
    over = threading.Event()

    def press():
        while not over.wait(0.01):
            if db.query_progress() > 0:
                signal.raise_signal(signal.SIGINT)
                break

    threading.Thread(target=press).start()
    try:
        db.execute("SELECT sum(hash(range)) FROM range(10_000_000_000)")
    finally:
        over.set()


def test_ctrl_c_in_a_query_of_a_table_is_ctrl_c():
    with pytest.raises(KeyboardInterrupt), connect() as db:
        interrupt_a_query(db)


def test_ctrl_c_in_a_query_of_a_corpus_is_ctrl_c(tmp_path):
    with pytest.raises(KeyboardInterrupt), Corpus(tmp_path / "corpus.duckdb", "create") as corpus:
        interrupt_a_query(corpus.db)


def test_another_runtime_error_stays_one():
    with pytest.raises(RuntimeError, match="other"), connect():
        raise RuntimeError("other")
