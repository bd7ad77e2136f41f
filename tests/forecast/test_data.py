import pytest

from ponos import InputError
from ponos.corpus.erase import forget
from ponos.corpus.store import Corpus
from ponos.forecast.data import ForecastData


def test_a_corpus_can_name_the_forecaster_that_learnt_from_it(labelled_corpus, tmp_path):
    data, model = ForecastData(corpus=labelled_corpus), tmp_path / "m"
    threads, provenance = data.gather()
    model.mkdir()
    data.register(model, threads)
    assert provenance.labeller == "model-labelled by knowing:1"
    with Corpus(labelled_corpus, "write") as corpus:
        assert list(forget(corpus, threads=[threads[0].id]).models) == [str(model)]


def test_there_is_exactly_one_source(tmp_path):
    for sources in ({}, {"table": tmp_path, "corpus": tmp_path}):
        with pytest.raises(InputError, match="give either"):
            ForecastData(**sources)
