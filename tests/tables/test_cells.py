from datetime import UTC, date, datetime

import pytest

from ponos import Reaction
from ponos.tables import ReadOptions, cells

NOON = datetime(2024, 3, 25, 12, tzinfo=UTC).timestamp()
MIDNIGHT = NOON - 12 * 3600

READINGS = [
    *(
        (cells.number, cell, 1234.5)
        for cell in ("1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1.2345e3")
    ),
    (cells.number, "1.200E+03", 1200),
    (cells.number, "−3", -3),
    (cells.number, "0,125", 0.125),
    (cells.number, "NA", None),
    *((cells.integer, cell, 1234) for cell in ("1234", "1234.0", "1,234", "1.234", 1234.0)),
    *((cells.probability, cell, 0.125) for cell in ("0.125", "0,125", "12,5 %", ".125")),
    (cells.probability, "1,000", 1),
    *((cells.boolean, cell, True) for cell in ("TRUE", " yes", "1", True, "WAHR")),
    *((cells.boolean, cell, False) for cell in ("False", "N", 0)),
    *(
        (cells.reaction, cell, Reaction.CONDEMNATION_COMMENT)
        for cell in ("condemnation (comment)", "Condemnation-Comment ", "condemnation")
    ),
    *(
        (cells.timestamp, cell, NOON)
        for cell in (
            NOON,
            str(NOON),
            int(NOON * 1000),
            "2024-03-25T12:00:00Z",
            "2024-03-25 14:00+02:00",
            "2024-03-25 14:00 GMT+2",
            "25.03.2024 12:00",
            "3/25/2024 12:00 PM",
            "Mon Mar 25 12:00:00 +0000 2024",
            "March 25, 2024 8:00 am EDT",
            datetime(2024, 3, 25, 12),
        )
    ),
    *(
        (cells.timestamp, cell, MIDNIGHT)
        for cell in ("20240325", "25.03.2024", "25-Mar-24", date(2024, 3, 25))
    ),
    (cells.identifier, " 007 ", "007"),
    (cells.identifier, 7.0, "7"),
    (cells.text, "null", "null"),
]


@pytest.mark.parametrize(("parse", "cell", "expected"), READINGS)
def test_usual_spellings(parse, cell, expected):
    assert parse(cell, ReadOptions()) == expected


@pytest.mark.parametrize(
    ("parse", "cell", "cause"),
    [
        (cells.number, "1,234", "--decimal"),
        (cells.integer, "1.000", "--decimal"),
        (cells.timestamp, "01/02/2024", "--date-order"),
        (cells.timestamp, "March 2024", "lacks a day"),
        (cells.timestamp, "2024-03-25 12:00 XYZT", "time zone"),
        (cells.timestamp, "45376.5", "spreadsheet"),
        (cells.identifier, "1.14E+17", "rounded"),
        (cells.probability, "1.5", "between 0 and 1"),
        (cells.number, "1e999", "finite"),
        (cells.integer, "2.5", "whole"),
        (cells.boolean, "maybe", "neither"),
        (cells.reaction, "angry", "not a reaction"),
        (cells.text, ["a"], "list"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(parse, cell, cause):
    with pytest.raises(ValueError, match=cause):
        parse(cell, ReadOptions())
