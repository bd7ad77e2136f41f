"""Authors' names never enter the corpus: a keyed hash does, and the key is kept outside it."""

import hashlib
import os
import secrets
from collections.abc import Collection
from pathlib import Path

from ponos.corpus.rows import DELETED
from ponos.corpus.store import Corpus
from ponos.errors import InputError

KEY_VARIABLE = "PONOS_AUTHOR_KEY"
# As Reddit and its scrapers write it.
_NOBODY = ("", DELETED, f"u/{DELETED}", "DELETED", "Deleted", "deleted", "None")


def key_path(corpus: Path) -> Path:
    return corpus.with_name(corpus.name + ".key")


def pseudonym_sql(corpus: Corpus) -> str:
    """SQL for the pseudonym of the column `name`, or NULL for nobody. Makes the key on first use.

    `u/Ann`, `@ann` and `ann` are one person.
    """
    plain = "regexp_replace(lower(trim(name)), '^[/@]*(u/)?', '')"
    digest = f"sha256('{_key(corpus).hex()}' || {plain})"
    return f"CASE WHEN name NOT IN {_NOBODY} THEN ('0x' || left({digest}, 16))::UBIGINT END"


def _key(corpus: Corpus) -> bytes:
    path, expected = key_path(corpus.path), corpus.meta("key_fingerprint")
    secret = os.environ.get(KEY_VARIABLE) or (path.is_file() and path.read_text().strip())
    if not secret:
        if expected:
            raise InputError(
                f"{path} is missing: authors cannot be matched without it. "
                f"Put it back, or set {KEY_VARIABLE} to its content"
            )
        secret = secrets.token_hex(32)
        path.touch(mode=0o600)
        path.write_text(secret + "\n")
    key = hashlib.sha256(secret.encode()).digest()
    fingerprint = hashlib.sha256(key).hexdigest()[:16]
    if expected is None:
        with corpus.transaction() as db:
            db.execute("INSERT INTO meta VALUES ('key_fingerprint', ?)", [fingerprint])
    elif expected != fingerprint:
        origin = KEY_VARIABLE if os.environ.get(KEY_VARIABLE) else path
        raise InputError(f"{origin} is not the author key that {corpus.path} was made with")
    return key


def authors_among(corpus: Corpus, names: Collection[str]) -> set[str]:
    """Which of `names` have written something here."""
    if not corpus.meta("key_fingerprint"):
        return set()
    query = f"""
        SELECT name FROM unnest(?::TEXT[]) given(name) WHERE {pseudonym_sql(corpus)}
        IN (SELECT author FROM comments UNION SELECT author FROM posts)
    """
    return {name for (name,) in corpus.stream(query, [list(names)])}
