from ponos.share.scrubbing import scrubbed, words_of_names
from ponos.support.resources import STARTER
from tests.samples import CASES, read_jsonl


def test_a_blank_text_costs_its_row(cli, tmp_path):
    flags = "--input", CASES / "score_blank_text.csv", "--output", tmp_path / "out.jsonl"
    result = cli("share", "score", "--model", STARTER / "removal", *flags, "--json")
    rows = read_jsonl(tmp_path / "out.jsonl")
    assert [row["id"] for row in rows if row["p_removed"] is None and row["notes"]] == ["c2", "c4"]
    assert (result.json["rows"], result.json["bad_rows"]) == (5, 2)


def test_a_name_is_scrubbed_however_its_accents_are_written():
    assert scrubbed("Hi Rene\u0301e", words_of_names(["Renée"])) == "Hi "
    assert scrubbed("Hi Renée", words_of_names(["Rene\u0301e"])) == "Hi "
