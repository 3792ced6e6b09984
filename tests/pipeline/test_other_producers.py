"""Raw topics as other people's producers write them."""

from dataclasses import replace

from benchmarks import pipeline_rig as rigs
from lswlib.messages.blocks import encode_raw
from tests.pipeline.support import drain, send
from tests.support import wait_until

WELL, ELSEWHERE = rigs.spread_wells(2, 3)


def test_every_codec_is_read(connection, start_worker, small_well):
    worker = start_worker()
    rigs.put_in_force(connection, small_well.model, [WELL])
    # Kafka's clients compress only what shrinks, and whole numbers do.
    recording = small_well.recording
    blocks = [replace(b, data=(b.data / b.data.std()).round()) for b in rigs.cut(recording, 2000)]
    for codec, block in zip(["gzip", "snappy", "lz4", "zstd"], blocks, strict=True):
        producer = connection.producer(**{"compression.type": codec})
        producer.produce(connection.topics.raw[0], encode_raw(WELL, block), WELL.encode())
        assert producer.flush(30) == 0
    drain(connection)
    assert rigs.published(connection) == rigs.offline(WELL, blocks, small_well.model)
    assert worker.poll() is None


def test_an_open_transaction_makes_no_well_look_quiet(connection, start_worker, small_well):
    rigs.put_in_force(connection, small_well.model, [WELL, ELSEWHERE])
    blocks = list(rigs.cut(small_well.recording, 2000))
    send(connection, WELL, blocks[:2])
    other = connection.producer(**{"transactional.id": f"{connection.prefix}.other"})
    other.init_transactions(60)
    other.begin_transaction()
    other.produce(connection.topics.raw[0], b"never committed", partition=0)
    assert other.flush(30) == 0
    send(connection, WELL, blocks[2:])

    worker = start_worker("--quiet-after=1")
    for count, block in enumerate(blocks[:2], 1):  # two silences elsewhere measure the wait
        send(connection, ELSEWHERE, [block])
        wait_until(lambda n=count: len(worker.events("well_quiet")) >= n, "a flush")
    assert {event["well"] for event in worker.events("well_quiet")} == {ELSEWHERE}
    other.abort_transaction(30)
    drain(connection)
    expected = rigs.offline(WELL, blocks, small_well.model)
    assert expected.items() <= rigs.published(connection).items()
