"""Labels in CSV."""

from pathlib import Path

import pytest

from lswlib import InputError, Label
from lswlib.files.labels import read_labels
from lswlib.files.options import ReadOptions
from lswlib.files.source import open_recordings
from tests.support.recordings import ramp, save

FROZEN = Path(__file__).parents[1] / "frozen"
CLEAN = (
    "recording,start,end,class,start_channel,end_channel\n"
    "a.npz,1200,1450,pump,2,6\n"
    "b.npz,100,250,valve,,\n"
    "c.npz,0,500,clean,,\n"
)
EXPECTED = [[Label(1200, 1450, "pump", 2, 6), Label(2100, 2250, "valve")], [Label(0, 500, "clean")]]


@pytest.fixture
def labels_in(tmp_path):
    """Read labels for two recordings: a.npz with b.npz straight after it, and c.npz."""
    for name, at_s in (("a", 0), ("b", 2), ("c", 60)):
        save(tmp_path / f"{name}.npz", ramp(0, 2000, 8), at_s=at_s)
    recordings = [source.placed for source in open_recordings([tmp_path], ReadOptions())]

    def read(content, **options):
        path = tmp_path / "labels.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_labels([path], recordings, ReadOptions(**options))

    return read


SPELLINGS = {
    "clean": CLEAN,
    "UTF-16 with semicolons": CLEAN.replace(",", ";").encode("utf-16"),
    "capitals and a title": "My labels\n\n" + CLEAN.upper(),
    "other names": CLEAN.replace("recording,start,end,class", "File,From,To,Type")
    .replace("a.npz", "C:\\data\\a.npz")
    .replace("b.npz", "b")
    .replace("clean", "Background"),
    "files joined with cat": CLEAN.replace("b.npz", CLEAN.partition("\n")[0] + "\nb.npz"),
    "timestamps": CLEAN.replace(
        "1200,1450", "2024-05-31T08:00:01.2Z,31.05.2024 08:00:01.45"
    ).replace("100,250", "2024-05-31 10:00:02.1+02:00,250"),
    "seconds": CLEAN.replace("start,end,", "Start (s),end_ms,")
    .replace("1200", "1.2")
    .replace("100", "0.1"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_labels(labels_in, spelling):
    assert labels_in(SPELLINGS[spelling]) == EXPECTED


def test_a_released_segments_file_is_still_accepted(labels_in):
    assert labels_in((FROZEN / "segments-v1.csv").read_bytes()) == [
        [Label(1200, 1450, "pump", 2, 6), Label(2100, 2250, "=valve", 0, 8)],
        [],
    ]


def test_a_header_alone_is_no_labels(labels_in):
    assert labels_in("recording,start,end,class\n") == [[], []]


def test_a_code_page_must_be_named(labels_in):
    content = CLEAN.replace("pump", "støy").encode("cp1252")
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        labels_in(content)
    assert labels_in(content, encoding="cp1252")[0][0].kind == "støy"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("b.npz", "z.npz", "line 3: the recording 'z.npz' is not among"),
        ("b.npz", "", "line 3: there are several recordings"),
        ("0,500", "0,2001", "line 4: samples 0 to 2001 are not within"),
        ("1200,1450", "1450,1200", "line 2: .* not a range"),
        ("1200", "1.5", "line 2: '1.5' is not a whole number"),
        ("1200", "", "line 2: there is no start"),
        ("2,6", "2,9", "line 2: the channels are not within"),
        ("pump", "\x1b[31mpump", "line 2: .* control character"),
        ("end_channel", "last_channel", "call the column 'last_channel'"),
        ("start,end", "x,y", "no row names the columns"),
    ],
)
def test_a_bad_label_is_named_by_its_line(labels_in, old, new, cause):
    with pytest.raises(InputError, match=cause):
        labels_in(CLEAN.replace(old, new))
