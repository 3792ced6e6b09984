"""Our reader of record batches, against what aiokafka's builder wrote."""

import pytest
from aiokafka.record.default_records import DefaultRecordBatchBuilder
from aiokafka.record.legacy_records import LegacyRecordBatchBuilder
from crc32c import crc32c
from hypothesis import given
from hypothesis import strategies as st

from workers.pipeline.record_batches import DamagedBatch, committed_records, next_offset, split

FIELDS = st.none() | st.binary(max_size=300)


def batch(offset, *values, codec=0, producer=-1, control=False, headers=(), key=None):
    builder = DefaultRecordBatchBuilder(2, codec, producer >= 0, producer, 0, 0, 2**20)
    for delta, value in enumerate(values):
        builder.append(delta, 5000 - 999 * delta, key, value, list(headers))
    built = bytearray(builder.build())
    built[:8] = offset.to_bytes(8)
    built[22] |= 0x20 * control
    return sealed(built)


def sealed(built):
    return bytes(built[:17] + crc32c(built[21:]).to_bytes(4) + built[21:])


def read(fetched, start=0, aborted=()):
    return list(committed_records(split(fetched), start, aborted))


@given(st.lists(FIELDS, min_size=1, max_size=5), FIELDS, st.integers(0, 4), st.integers(0, 2**40))
def test_records_come_back_under_every_codec(values, key, codec, offset):
    fetched = batch(offset, *values, codec=codec, key=key, headers=[("é", None), ("b", b"c")])
    assert read(fetched + fetched[:-3]) == [
        (offset + n, 5000 - 999 * n, key, value, False) for n, value in enumerate(values)
    ]
    assert [next_offset(each) for each in split(fetched)] == [offset + len(values)]


def test_only_committed_records_from_the_start_on_are_given():
    fetched = [
        batch(0, b"before", b"plain"),
        batch(2, b"aborted", producer=7),
        batch(3, b"committed", producer=8),
        batch(4, b"", producer=7, control=True),
        batch(5, b"retried", producer=7),
        batch(6, b"", producer=7, control=True),
        batch(7, b"aborted again", producer=7),
    ]
    records = read(b"".join(fetched), 1, [(7, 7), (7, 2)])
    assert [record.value for record in records] == [b"plain", b"committed", b"retried"]


def test_a_header_that_is_not_text_spoils_only_its_own_record():
    fetched = batch(0, b"a", b"b", headers=[("name", b"")]).replace(b"name", b"\xffame", 1)
    assert [record.unreadable for record in read(sealed(fetched))] == [True, False]


def test_the_format_before_transactions_is_read():
    builder = LegacyRecordBatchBuilder(1, 0, 2**20)
    builder.append(3, 5000, b"key", b"value")
    assert read(bytes(builder.build())) == [(3, 5000, b"key", b"value", False)]


def test_every_flipped_bit_under_the_crc_is_noticed():
    whole = batch(9, b"value" * 9, codec=4)
    for at in range(16, len(whole)):
        with pytest.raises(DamagedBatch, match="offset 9"):
            read(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    with pytest.raises(DamagedBatch, match="offset 9"):
        read(sealed(whole[:-5] + bytes(5)).replace(b"\x28\xb5\x2f\xfd", bytes(4)))
