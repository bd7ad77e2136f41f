"""The same exchange for `direct`, so that a new community borrows from those like it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ponos.batch.annotations import COLUMNS as LABELLED_COLUMNS
from ponos.corpus.pseudonyms import authors_among
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.manifest import Manifest
from ponos.predictors.direct import DirectPredictor, comment_fields
from ponos.records import Comment
from ponos.share.combining import weigh
from ponos.share.decisions import Decisions, author_words, read_decisions
from ponos.share.features import LEAST_COMMENTS
from ponos.share.peers import Asking, Peer, choose
from ponos.share.profile import profile_of
from ponos.share.pull import MOST_SAMPLED, at_least_one, credit, replace_pull
from ponos.share.scrubbing import rare_words, scrubbed, words_of_names
from ponos.share.wire import PROFILE_FILE, Tensors, encode_profile
from ponos.support.arrays import Floats
from ponos.support.files import atomic_folder, check_vacant
from ponos.support.resources import STARTER
from ponos.tables import ReadOptions, has_columns
from ponos.text.bag_model import BagModel
from ponos.text.regression import MIN_THREADS
from ponos.train.baseline import Baseline
from ponos.train.data import Observed, TrainingData


def train_shared_direct(data: TrainingData, output: Path) -> Manifest:
    """`ponos train baseline`, on texts with no names and no rare words."""
    check_vacant(output)
    observed = Observed.of(data)
    data.register(output)
    fields = "text", "title", "post", "parent"
    texts = {getattr(comment, name) for comment in observed.comments for name in fields}
    unsafe, common = rare_words(texts, LEAST_COMMENTS)
    unsafe = unsafe.union(*(author_words(path, data.read_options) for path in data.tables))
    if data.corpus:
        with Corpus(data.corpus) as corpus:
            # Mastodon's authors are stored with their server, which is their community.
            servers = {"", *(f"@{e.community}" for e in observed.comments if "." in e.community)}
            names = authors_among(corpus, [word + each for word in common for each in servers])
        unsafe |= words_of_names(names)
    safe = {text: scrubbed(text, unsafe) for text in texts}
    comments = [replace(c, **{n: safe[getattr(c, n)] for n in fields}) for c in observed.comments]
    with atomic_folder(output) as draft:
        profile = profile_of(list(dict.fromkeys(each.text for each in comments)))
        (draft / PROFILE_FILE).write_bytes(encode_profile(profile))
        return Baseline(data, STARTER / "direct").save(replace(observed, comments=comments), draft)


def local_data(path: Path, options: ReadOptions) -> TrainingData | Decisions:
    """A table of labelled replies, or just of comments."""
    labelled = {column.name for column in LABELLED_COLUMNS} >= options.columns.keys()
    if labelled and has_columns(path, LABELLED_COLUMNS, options):
        return TrainingData(tables=[path], read_options=options)
    return read_decisions(path, options)


def pull_direct(
    peers: Sequence[Peer], local: TrainingData | Decisions, output: Path, asking: Asking
) -> Manifest:
    """With labelled replies, the peers are weighed on them, and are the start of a local fit."""
    starter = DirectPredictor(STARTER / "direct")
    observed = Observed.of(local) if isinstance(local, TrainingData) else None
    if observed:
        rows = np.random.default_rng(0).permutation(len(observed.comments))[:MOST_SAMPLED]
        comments, outcomes = observed[rows].comments, observed.reception.shares[rows]
    else:
        assert isinstance(local, Decisions)
        comments, outcomes = list(map(Comment, local.texts[:MOST_SAMPLED])), np.zeros(0)
    if not comments:
        raise InputError("there is no local comment to compare peers by")
    fields, idf = comment_fields(comments), starter.model.idf

    def in_our_terms(tensors: Tensors) -> BagModel:
        """A peer that started from another starter has another IDF, which its weights take on."""
        theirs = {name: each.astype(np.float32) for name, each in tensors.items()}
        return BagModel(idf, theirs["weights"] * theirs["idf"] / idf, theirs["bias"])

    def margins_of(tensors: Tensors) -> Floats:
        return np.asarray(in_our_terms(tensors).scores(fields) @ [1, -1])

    def write(folder: Path) -> Manifest:
        profile = profile_of(list(dict.fromkeys(each.text for each in comments)))
        chosen = at_least_one(choose(peers, "direct", profile, margins_of, outcomes, asking), peers)
        shares, bias = weigh(np.column_stack([margins_of(e.tensors) for e in chosen]), outcomes)
        models = [in_our_terms(each.tensors) for each in chosen]
        weights = np.tensordot(shares, [each.weights for each in models], 1)
        mixed = BagModel(idf, weights, shares @ [each.bias for each in models] + [bias, 0])
        if (
            observed
            and isinstance(local, TrainingData)
            and len(set(observed.threads)) >= MIN_THREADS
        ):
            local.register(output)
            manifest = Baseline(local, STARTER / "direct", mixed).save(observed, folder)
        else:
            mixed.save(folder)
            if starter.caveats.vocabulary:
                starter.caveats.vocabulary.save(folder)
            # Its interval is the starter's, since there is nothing here to fit one on.
            manifest = Manifest(
                kind="direct", settings=starter.manifest.settings, labeller="peers'"
            )
        return credit(manifest, chosen, shares, folder)

    return replace_pull(output, write)
