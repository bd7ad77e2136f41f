import numpy as np
import pytest

from ponos.audit.pool import Pool, unscored
from ponos.tables import ReadOptions, columnar
from tests.samples import CASES


@pytest.fixture
def start(cli, tmp_path):
    return lambda *flags: cli("audit", "start", "--study", tmp_path / "s.study", *flags)


def test_upvotes_are_not_taken_for_a_classifiers_score_in_silence(start):
    result = start("--input", CASES / "audit_upvotes_as_score.csv")
    assert result.code == 0
    assert all(each in result.err for each in ("seem to be votes", "--score ", "--score-with"))


@pytest.mark.parametrize(
    ("scores", "columns"), [("0.2 0.9", {}), ("0 1", {}), ("20 90", {"score": "score"})]
)
def test_a_classifiers_scores_draw_no_warning(tmp_path, caplog, scores, columns):
    (path := tmp_path / "pool.csv").write_text("text,score\na,{}\nb,{}\n".format(*scores.split()))
    assert len(Pool(path, ReadOptions(columns)).scores) == 2
    assert not caplog.text


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_table_that_is_not_there_is_one_line(start, tmp_path, name):
    result = start("--input", tmp_path / name)
    assert (result.code, result.err.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])


@pytest.mark.parametrize("worth_it", [0, 10**9], ids=["big", "small"])
@pytest.mark.parametrize(
    "table",
    [
        "id,text,score\n1,Total,0.25\n2,b,0.5\nTotal,,0.75\n",
        "day,text,score\nGrand total:,,0.75\nMon,Total,0.25\nTue,b,0.5\n",
        "text,score\nTotal,0.25\nb,0.5\nTOTAL,0.75\n",
        "id,text,score\n1,Total,0.25\n2,b,0.5\nTotal,2,\n",
    ],
)
def test_a_spreadsheets_total_is_no_item(tmp_path, monkeypatch, caplog, table, worth_it):
    monkeypatch.setattr(columnar, "_WORTH_IT_BYTES", worth_it)
    (path := tmp_path / "pool.csv").write_text(table)
    pool = Pool(path, ReadOptions())
    assert pool.scores.tolist() == [0.25, 0.5]
    assert [each.text for each in pool.items(np.arange(2))] == ["Total", "b"]
    assert caplog.text.count("is a total") == 1
    assert len(unscored(path, ReadOptions()).scores) == 2
