"""Recordings in CSV, as people and spreadsheets save them."""

import re

import numpy as np
import pytest

import lswlib
from lswlib.files.text.dates import parse_time

DATA = np.round(np.random.default_rng(0).normal(0, 900, (12, 4)), 2)
VALUES = [",".join(map(str, row)) for row in DATA]
HEADER = "time,ch0,ch1,ch2,ch3\n"
BODY = "".join(f"2024-05-31T08:38:{50 + n / 4:06.3f}Z,{row}\n" for n, row in enumerate(VALUES))
CLEAN = HEADER + BODY


def read(tmp_path, content, **options):
    path = tmp_path / "a.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return lswlib.read(path, **options)


def reordered(text, order):
    rows = (line.split(",") for line in text.splitlines())
    return "\n".join(",".join(cells[n] for n in order) for cells in rows)


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub("[^;\n]+", r'"\g<0>"', CLEAN.replace(",", ";"))
    .replace(".", ",")
    .replace(";", ","),
    "a delimiter hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "capitals": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n", "\r\n,,,,\r\n\r\n"),
    "a title": "Brønn 7, run 2\n\n".encode("cp1252") + CLEAN.encode(),
    "a row of units": HEADER + "UTC,nm,nm,nm,nm\n" + BODY,
    "a row without units": HEADER + ",-,-,-,-\n" + BODY,
    "no header": BODY,
    "depths as headings": "time,10.0,12.5,15.0,17.5\n" + BODY,
    "notes": HEADER.replace("\n", ",note\n") + BODY.replace("\n", ",checked\n", 2),
    "shuffled columns": reordered(CLEAN, [2, 0, 1, 4, 3]),
    "day first": CLEAN.replace("2024-05-31T", "31/05/2024 ").replace("Z", ""),
    "another zone": CLEAN.replace("T08", " 10").replace("Z", "+02:00"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_recording(tmp_path, spelling):
    recording = read(tmp_path, SPELLINGS[spelling])
    np.testing.assert_array_equal(recording.data, DATA)
    assert recording.sample_rate == 4
    assert recording.start_time == np.datetime64("2024-05-31T08:38:50")


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("t", 0.5),
        ("Time (ms)", 500),
        ("time_us", 500_000),
        ("Zeit [ms]", 500),
        ("time,a,b,c,d\nms", 500),
    ],
)
def test_elapsed_time_has_the_unit_that_is_named(tmp_path, header, rate):
    body = "".join(f"{2 * n},{row}\n" for n, row in enumerate(VALUES))
    assert read(tmp_path, f"{header},a,b,c,d\n{body}").sample_rate == rate


@pytest.mark.parametrize("header", [",0,1,2,3", "sample,a,b,c,d"])
def test_a_column_of_row_numbers_is_not_a_channel(tmp_path, header):
    body = "".join(f"{n},{row}\n" for n, row in enumerate(VALUES))
    np.testing.assert_array_equal(read(tmp_path, f"{header}\n{body}", sample_rate=9).data, DATA)


def test_headings_that_are_not_all_depths_are_said_to_be_unused(tmp_path, caplog):
    assert read(tmp_path, "time,10.0,#REF!,15.0,17.5\n" + BODY).channel_spacing_m is None
    assert "'#ref!' is not a number" in caplog.text


def test_blank_cells_and_missing_rows_are_nan(tmp_path):
    lines = CLEAN.replace(str(DATA[0, 1]), "").replace(str(DATA[1, 3]), "n/a").splitlines()
    expected = DATA.copy()
    expected[0, 1] = expected[1, 3] = expected[5] = np.nan
    np.testing.assert_array_equal(read(tmp_path, "\n".join(lines[:6] + lines[7:])).data, expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("2024-05-31T", "01/02/2024 "), "--day-first"),
        ("a;b;c;d\n" + "1,234;5,678;2,345;1,111\n" * 3, "decimal mark or a thousands"),
        (CLEAN.replace(str(DATA[2, 1]), "oops"), "line 4: 'oops' is not a number"),
        ("a,b,c,d\n#REF!,5,2,3\n" + "\n".join(VALUES), "line 2: '#REF!' is not a number"),
        ("a,b,c,d\nabout 1,5,2,3\n" + "\n".join(VALUES), "line 2: 'about 1' is not a number"),
        (CLEAN.replace("50.500", "50.100"), "times go backwards at sample 2"),
        (re.sub(r"\.\d+Z", "", CLEAN), "too few digits"),
        ("".join(f"{n},{row}\n" for n, row in enumerate(VALUES)), "has no heading"),
        ("time,depth,value\n0,5,1.5\n0,7,2.5\n1,5,3.5\n1,7,0.5\n", "a row for each value"),
        (
            "Zeit,a,b,c,d\n" + "".join(f"{n},{row}\n" for n, row in enumerate(VALUES)),
            "headed 'Zeit'",
        ),
        (HEADER, "no row of numbers"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, cause):
    with pytest.raises(lswlib.InputError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "text",
    [
        "2024-05-31T20:38:50.25Z",
        "2024/05/31 20:38:50,250",
        "31.05.2024 20:38:50.25",
        "5/31/24 8:38:50.25 PM",
        "Friday, 31 May 2024 20:38:50.25 GMT",
        "May 31, 2024 at 3:38:50.25 p.m. -05:00",
        "20240531T203850.25",
    ],
)
def test_dates_as_people_spell_them(text):
    assert np.datetime64(parse_time(text), "ns") == np.datetime64("2024-05-31T20:38:50.25")


def test_remarks_give_the_zone_and_the_missing_value(tmp_path):
    body = BODY.replace("Z,", ",").replace(str(DATA[3, 1]), "-9999")
    recording = read(tmp_path, f"# time zone: UTC+2\n# missing value: -9999\n{HEADER}{body}")
    assert recording.start_time == np.datetime64("2024-05-31T06:38:50")
    np.testing.assert_array_equal(recording.data, np.where(DATA[3, 1] == DATA, np.nan, DATA))


def test_sample_numbers_that_skip_are_a_gap(tmp_path):
    body = "".join(f"{100 + n + 5 * (n >= 6)},{row}\n" for n, row in enumerate(VALUES))
    recording = read(tmp_path, HEADER.replace("time", "sample") + body, sample_rate=250)
    np.testing.assert_array_equal(recording.data, np.insert(DATA, [6] * 5, np.nan, 0))
