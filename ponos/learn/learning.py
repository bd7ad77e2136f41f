"""The stages of `ponos learn`. Each keeps its work, so a rerun does only what is new."""

import logging
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from ponos.corpus.erase import record_training
from ponos.corpus.filling import filling
from ponos.corpus.labelling import label_corpus
from ponos.corpus.links import count_links, why_no_replies
from ponos.corpus.pseudonyms import key_path
from ponos.corpus.store import Corpus
from ponos.errors import InputError
from ponos.learn.contenders import Candidate, describe, fit
from ponos.learn.encodings import Encodings
from ponos.learn.evidence import Evidence
from ponos.learn.folder import Folder
from ponos.learn.verdict import Contender, Verdict, is_enough, judge
from ponos.model.parts import open_labeller
from ponos.overview.page import write_overview
from ponos.runtime import Runtime
from ponos.sources.importer import ImportReport, Selection, find_files, import_paths
from ponos.support.extras import require_extra
from ponos.support.resources import STARTER
from ponos.tables import ReadOptions

_log = logging.getLogger(__name__)

Imported = Callable[[Corpus, ImportReport], None]


def learn(
    exports: Sequence[Path],
    output: Path,
    *,
    selection: Selection | None = None,
    reading: ReadOptions | None = None,
    labeller: str | None = None,
    tune: bool = False,
    on_imported: Imported = lambda *_: None,
) -> Verdict:
    """Add `exports` to the corpus in `output`, and leave there the best model and a report.

    Args:
        labeller: As in `Runtime`. By default the one last given for `output`, or the starter's.
        tune: Train the network itself too, which needs the `train` extra.
        on_imported: Is shown how the exports were read, before the long part.
    """
    folder = Folder(Path(output))
    files = [each for each in find_files(exports) if not folder.has_made(each)]
    if not files and not folder.corpus.is_file():
        raise InputError(f"name an export to learn from: {output} holds no corpus yet")
    if tune:
        require_extra("train", "Tuning the network")
    with folder.claimed():
        chosen = open_labeller(STARTER, Runtime(labeller or folder.labeller))
        if labeller:
            folder.choose_labeller(
                str(Path(labeller).resolve()) if Path(labeller).is_dir() else labeller
            )
        _log.info("[1/5] Importing")
        _import(folder, files, selection, reading, on_imported)
        _log.info("[2/5] Labelling replies. If this is stopped, the same command goes on.")
        with Corpus(folder.corpus, "write") as corpus:
            evidence = Evidence.of(corpus, label_corpus(corpus, chosen, must_label=True).labeller)
        verdict = _choose(folder, evidence, tune)
        _log.info("[5/5] Writing the report")
        with Corpus(folder.corpus) as corpus:
            write_overview(
                corpus,
                folder.report,
                evidence.labeller,
                verdict=verdict.sentences(),
                trial=verdict.table(),
            )
    return verdict


def _import(
    folder: Folder,
    files: Sequence[Path],
    selection: Selection | None,
    reading: ReadOptions | None,
    on_imported: Imported,
) -> None:
    is_new = not folder.corpus.exists()
    with filling(folder.corpus) as corpus:
        report = import_paths(corpus, files, selection, reading)
        lack = why_no_replies(corpus, count_links(corpus))
        if not (lack and report.failures):
            on_imported(corpus, report)
    if lack and is_new:  # Or comments that were misread would be in the way of the next try.
        for each in (folder.corpus, key_path(folder.corpus)):
            each.unlink(missing_ok=True)
    for failure in report.failures[:-1]:
        _log.error("error: %s", failure)
    if report.failures:
        way_on = f"; the rest is stored, and `ponos learn --output {folder.root}` goes on with that"
        raise InputError(report.failures[-1] + ("" if lack else way_on))
    if lack:
        raise InputError(f"there are no replies to learn from: {lack}")


def _choose(folder: Folder, evidence: Evidence, tune: bool) -> Verdict:
    encodings, starter = Encodings(folder.encodings), Candidate.starter()
    candidates: dict[Contender, Candidate] = {"starter": starter}
    in_place = Candidate.installed(folder.model)
    if in_place and in_place.has_learnt_what_is_forgotten(evidence):
        _log.warning("The earlier model learnt from what has since been erased, so it goes.")
    elif in_place and in_place.has_seen_what_is_held_out(evidence):
        _log.warning("The earlier model learnt from threads that are now held out, so it goes.")
    elif in_place and in_place.adapted:
        candidates["earlier"] = in_place

    _log.info("[3/5] Fitting")
    if is_enough(evidence):
        candidates["fitted"] = fit(starter.network, evidence, encodings, folder.drafts / "fitted")
        if tune:
            from ponos.learn.tuning import tuned_network

            if network := tuned_network(starter.network, folder, evidence):
                candidates["tuned"] = fit(network, evidence, encodings, folder.drafts / "tuned")

    _log.info("[4/5] Judging on held-out threads")
    comments = evidence.held_out.comments
    verdict = judge(evidence, {k: c.guesses(comments, encodings) for k, c in candidates.items()})
    winner = candidates[verdict.served]
    if not in_place or in_place.names != winner.names:
        if winner.adapted:
            _record(folder, evidence.train.threads)
        winner.install(folder.model)
    describe(folder.model, evidence, {f"{k}_mse": v for k, v in verdict.held_out.items() if v})
    if not winner.adapted:
        _record(folder, ())
    encodings.keep_only_what_was_asked()
    # A run that does not tune leaves a stopped tuning's checkpoints alone.
    shutil.rmtree(folder.drafts if tune else folder.drafts / "fitted", ignore_errors=True)
    return verdict


def _record(folder: Folder, threads: Sequence[str]) -> None:
    with Corpus(folder.corpus, "write") as corpus:
        record_training(corpus, folder.root, threads)
