import csv
import gzip
import io
import json
from datetime import UTC, datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ponos import InputError
from ponos.tables import Column, ReadOptions, cells, read_table

COLUMNS = [
    Column("id", cells.identifier),
    Column("text", cells.text, required=True),
    Column("score", cells.number),
]
CLEAN = 'id,text,score\n007,"Café, s’il\nvous plaît",1.5\n008,NA,\n'
EXPECTED = [
    {"id": "007", "text": "Café, s’il\nvous plaît", "score": 1.5},
    {"id": "008", "text": "NA", "score": None},
]
SEMICOLONS = 'id;text;score\n007;"Café, s’il\nvous plaît";1,5\n008;NA;\n'
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n").replace("il\r", "il").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": SEMICOLONS.encode(),
    "sep line": f"sep=;\n{SEMICOLONS}".encode(),
    "tabs": SEMICOLONS.replace(";", "\t").encode(),
    "header case": CLEAN.replace("id,text,score", " ID ,Text, SCORE").encode(),
    "title": f"Text export, March\n,,\n{CLEAN}".encode(),
    "title that is a header": f"Text\n\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("008", "\n,,\n008").encode() + b",,\n\n",
    "short row": CLEAN.replace("NA,", "NA").encode(),
    "typed": 'id, text, score\n007, "Café, s’il\nvous plaît", 1.5\n008, NA,\n'.encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "json lines": "".join(json.dumps(row) + "\r\n" for row in EXPECTED).encode("utf-8-sig"),
    "json array": json.dumps(EXPECTED, indent=2).encode(),
}


@pytest.fixture
def read(tmp_path):
    def run(content, wanted=COLUMNS, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_table(path, wanted, ReadOptions(**options)))

    return run


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet["A4"].number_format = "000"
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    assert read(SAVED[form]) == EXPECTED


def test_a_workbook_with_a_title_a_cover_sheet_and_a_padded_id(read):
    rows = [["Export"], [], ["Id", "Text", "Score"], [7, EXPECTED[0]["text"], 1.5], ["008", "NA"]]
    assert read(workbook(cover=[["Read me"]], data=rows)) == EXPECTED


def test_two_fitting_sheets_need_a_choice(read):
    book = workbook(may=[["text"], ["a"]], june=[["text"], ["b"]])
    with pytest.raises(InputError, match=r"may, june.*--sheet"):
        read(book)
    assert read(book, sheet="june")[0]["text"] == "b"


def test_a_single_column_keeps_its_commas(read):
    assert [row["text"] for row in read("text\nWell, no; never\n")] == ["Well, no; never"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Это совсем не так, и вы сами прекрасно это знаете. Почитайте что-нибудь.", "cp1251"),
        ("Zażółć gęślą jaźń, bo to się nie może udać, właśnie dlatego piszę.", "cp1250"),
        ("Dobrý večer, děkuji vám za odpověď, ale nemáte pravdu.", "cp1250"),
        ("Bu hiç doğru değil, lütfen önce biraz araştırın.", "cp1254"),
        ("Café, don’t", "gbk"),
        ("No 안녕", "cp949"),
    ],
)
def test_another_code_page_is_never_read_as_western(read, text, encoding):
    content = f'text\n"{text}"\n'.encode(encoding)
    assert read(content, encoding=encoding)[0]["text"] == text
    try:
        outcome = read(content)[0]["text"]
    except InputError as error:
        outcome = str(error)
    assert outcome == text or "--encoding" in outcome


def test_quotes_are_text_in_a_tsv_that_does_not_quote(read):
    texts = ['"he said', '"Great" idea', 'it is 6"']
    rows = read("id\ttext\n" + "".join(f"1\t{text}\n" for text in texts))
    assert [row["text"] for row in rows] == texts


def test_a_guessed_code_page_is_announced(read, caplog):
    read(SAVED["windows"])
    assert "cp1252" in caplog.text


def test_the_rest_of_a_column_settles_an_ambiguous_value(read):
    columns = [Column("day", cells.timestamp), Column("score", cells.number, required=True)]
    first, _ = read("day;score\n01/02/2024;1.234\n25/12/2024;0,5\n", columns)
    assert first == {"day": datetime(2024, 2, 1, tzinfo=UTC).timestamp(), "score": 1234}


def test_a_mapped_column_wins_over_one_of_that_name(read):
    assert read("text,Message\nwrong,right\n", columns={"text": "message"})[0]["text"] == "right"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("id,words\n1,a\n", "no column 'text' among 'id', 'words'"),
        ("text,Text\na,b\n", "2 columns are headed 'text'"),
        ("id,text\n1,a\n2,\n", "row 3: text is empty"),
        ("id,text\n1,a,b\n", "row 2: 3 cells under 2 headers"),
        ("id,kind,message\n1,text,Hi\n2,text,Ho\n", "row 1: no column 'text'"),
        ("id,text,score,x\n1,a\nb,3,4\n", "row 2: a line break outside quotes"),
        ('id,text\n1,"a\n2,b\n', "row 2: a quoted cell is not closed"),
        ("text;score\na;1,234\n", "row 2: score '1,234' may be 1234 or 1.234; pass --decimal"),
        ("text,score\na,many\n", "row 2: score 'many' is not a number"),
        ("text\né\n".encode() + "é\n".encode("cp1252"), "line 3 is not UTF-8 but line 2 is"),
        ('{"text": "a"}\n{"text": \n', "row 2: not valid JSON"),
        ('{"text": ' + "[" * 100_000, "nested too deeply"),
        ("id,text\n1," + "a" * 1_100_000, "row 2: a cell is over the limit"),
        ("a" * 17_000_000, "row 1: over the limit"),
        ("text" + ",x" * 3000, "3,001 columns"),
        (b"\x89PNG\r\x00\x00\x00\x01\x02 not a table at all", "binary"),
        (b"\xd0\xcf\x11\xe0....", "save it as xlsx"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"PAR1 broken", "not readable as Parquet"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-4], "cut short"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_bad_input_names_the_file_the_row_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        read(content)


def test_half_an_emoji_does_not_poison_the_text(read):
    assert read('{"text": "cut \\ud83d"}\n')[0]["text"] == "cut \ufffd"


TEXTS = st.text(st.sampled_from('ab é漢😀,;\t"\n|'), min_size=1).filter(str.strip)


@given(
    texts=st.lists(TEXTS, min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_any_dialect_gives_back_the_same_text(tmp_path_factory, texts, delimiter, encoding, ending):
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, lineterminator=ending)
        writer.writerows([("id", "text"), *enumerate(texts)])
    assert [row["text"] for row in read_table(path, COLUMNS)] == texts


@given(
    st.sampled_from([b"", b"id,text\n", b'{"text":', b"\xff\xfe", b"\x1f\x8b"]),
    st.binary(max_size=60),
)
def test_any_bytes_give_rows_or_a_one_line_error(tmp_path_factory, start, rest):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(start + rest)
    try:
        outcome = all(row["text"].strip() for row in read_table(path, COLUMNS))
    except InputError as error:
        outcome = str(error).startswith(str(path)) and "\n" not in str(error)
    assert outcome
