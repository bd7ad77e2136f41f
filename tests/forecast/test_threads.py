import pytest

from ponos.forecast.threads import read_threads
from tests.samples import CASES


def test_other_tools_headers_give_the_same_forecast(cli):
    def presences(case, *flags):
        ranked = cli("forecast", "rank", "--input", CASES / case, "--json", *flags).json
        return [each["presence"] for each in ranked["threads"]]

    (expected,) = presences("forecast_published_at.csv", "--column", "created=published_at")
    assert (
        presences("forecast_published_at.csv") == presences("forecast_video_id.csv") == [expected]
    )


@pytest.mark.parametrize(
    "table",
    [
        "Post ID,Topic ID,Posted At,Message\n3,t,20240303,c\n1,t,20240301,a\n2,t,20240302,b\n",
        "video_id,date,text\nt,2024-03-02,c\nt,2024-03-01,b\nt,2024-03-01,a\n",
        "thread,created,text\nt,,a\nt,2024-03-02,c\nt,2024-03-01,b\n",
        "thread,time,text\nt,3 days ago,a\nt,2 days ago,b\nt,just now,c\n",
    ],
)
def test_a_thread_is_read_oldest_first(tmp_path, table):
    (path := tmp_path / "threads.csv").write_text(table)
    (thread,) = read_threads(path, labelled=False)
    assert [each.text for each in thread.messages] == ["a", "b", "c"]


def test_a_bad_row_costs_rank_that_row_unless_strict(cli, tmp_path):
    (path := tmp_path / "threads.csv").write_text("thread,text\nt,Hello\n,Lost\nt,Go away\n")
    result = cli("forecast", "rank", "--input", path, "--json")
    assert (len(result.json["threads"]), result.json["bad_rows"]) == (1, 1)
    assert "row 3: thread_id is empty" in result.err
    assert cli("forecast", "rank", "--input", path, "--strict").code == 2


def test_a_texts_length_does_not_depend_on_how_it_was_typed(tmp_path):
    (path := tmp_path / "threads.csv").write_text("thread,text\nt,Cafe\u0301 \n", "utf-8")
    assert read_threads(path, labelled=False)[0].messages[0].text == "Café"
