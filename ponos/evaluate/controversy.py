"""An outside check: Reddit's controversial flag comes from votes, and no model learns from it."""

import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from ponos.corpus.assembly import examples
from ponos.corpus.splits import BENCHMARK_SPLIT, parse_split
from ponos.corpus.store import Corpus
from ponos.evaluate.baselines import word_scorers
from ponos.records import Comment, Predictor
from ponos.sources.importer import find_files, import_paths
from ponos.sources.reddit import bare_id
from ponos.stats.scores import Bootstrap, auc
from ponos.stats.table import Table
from ponos.support.arrays import Floats
from ponos.support.chunks import batched
from ponos.support.progress import progress
from ponos.tables import Column, cells, has_columns, read_table

_COLUMNS = (
    Column("comment_id", cells.identifier, required=True),
    Column("controversiality", cells.boolean, required=True),
)


def controversy_table(
    folder: Path, split: str, predictors: Mapping[str, Predictor], draws: int
) -> Table:
    files = find_files([folder])
    flagged = {
        bare_id(row["comment_id"])
        for path in files
        if has_columns(path, _COLUMNS)
        for row in read_table(path, _COLUMNS, on_error=lambda _: None)  # Import skips those too.
        if row["controversiality"]
    }
    with tempfile.TemporaryDirectory() as scratch, Corpus(Path(scratch) / "c", "create") as corpus:
        import_paths(corpus, files)
        found = list(examples(corpus, buckets=parse_split(BENCHMARK_SPLIT)[split]))
    truth, comments = np.array([e.id in flagged for e in found], bool), [e.comment for e in found]

    table = Table(
        "Predictors: AUC for Reddit's controversial flag",
        f"{len(found):,} comments that have a reply, {truth.sum()} of them flagged. The flag comes "
        "from votes, and no model learns from it. A constant has 0.5.",
        {"auc": "AUC"},
    )
    scores = {name: _scores(name, each, comments) for name, each in predictors.items()}
    scores |= {each.name: each.judge([c.text for c in comments])[0] for each in word_scorers()}
    bootstrap = Bootstrap([each.thread for each in found], draws)
    for name, values in scores.items():
        table.rows[name] = {"auc": bootstrap.estimate(partial(auc, truth, values))}
    return table


def _scores(name: str, predictor: Predictor, comments: list[Comment]) -> Floats:
    values = []
    with progress(f"Predicting with {name}", len(comments)) as advance:
        for batch in batched(comments, 256):
            values += [each.ponos for each in predictor.predict(batch)]
            advance(len(batch))
    return np.array(values)
