"""Whole workers, as processes, against the offline result."""

import re
import signal
from dataclasses import replace
from pathlib import Path

import lswlib
from benchmarks import pipeline_rig as rigs
from lswlib.data.blocks import Reason, Stripe
from lswlib.fibre.stages.chain import Chain
from lswlib.messages.blocks import encode_raw
from tests.pipeline.support import drain, rejects, send, stripewatch, write
from tests.support import wait_until
from workers.kafka.topics import create_topics
from workers.pipeline.transactions import TransactionalWriter

OPERATIONS = Path(__file__).parents[2] / "docs" / "operations.md"


def test_two_workers_share_wells_through_a_model_change_and_a_kill(
    connection, start_worker, small_well, tmp_path
):
    old, new = small_well.model, small_well.model.with_sensitivity(0.7)
    streams = {
        well: list(rigs.cut(lswlib.simulate_well(3, 64, seed=seed)[0], 500))
        for seed, well in enumerate(rigs.spread_wells(5, 3))
    }
    changed = next(iter(streams))
    workers = [start_worker(), start_worker()]
    rigs.put_in_force(connection, old, streams)

    def feed(part):
        for well, blocks in streams.items():
            send(connection, well, blocks[part])

    def shares():
        latest = [event for worker in workers for event in worker.events("assigned")[-1:]]
        return [sum(event["partitions"].values()) for event in latest]

    wait_until(lambda: shares() == [6, 6], "each worker to have half of the partitions")
    feed(slice(0, 5))
    drain(connection)
    assert all("stripewatch_samples_total{" in worker.get("/metrics") for worker in workers)
    new.save(tmp_path / "new.model")
    stripewatch(connection, "model", "publish", tmp_path / "new.model", "--well", changed)
    feed(slice(5, 9))
    workers[0].kill()
    feed(slice(9, None))
    drain(connection)

    expected = {}
    for well, blocks in streams.items():
        chain = Chain({old.id: old, new.id: new}.get)
        ids = [(new if well == changed and n >= 5 else old).id for n in range(len(blocks))]
        expected |= rigs.encoded(
            well, (r for at in zip(blocks, ids, strict=True) for r in chain.push(*at))
        )
    assert all((well, "stripes") in expected for well in streams)
    assert rigs.published(connection) == expected
    audit = stripewatch(connection, "audit", "--well", changed, "--report", tmp_path / "audit.json")
    assert audit.exit_code == 0, audit.output
    assert workers[1].stop() == 0
    assert workers[1].events()[-1]["event"] == "stopped"


def test_a_quiet_well_is_flushed_while_bad_records_pass_by(connection, start_worker, small_well):
    model, stripe = small_well.model, small_well.stripes[0]
    middle = (stripe.start_sample + stripe.end_sample) // 2
    blocks = list(rigs.cut(small_well.recording, 500, middle + 40))
    blocks[-1] = replace(blocks[-1], last=False)
    well, raw = rigs.spread_wells(1, 3)[0], connection.topics.raw[0]
    rigs.put_in_force(connection, model, [well])
    write(connection, raw, well.encode(), b"junk")
    aborted = connection.producer(**{"transactional.id": f"{connection.prefix}.feeder"})
    aborted.init_transactions(60)
    aborted.begin_transaction()
    aborted.produce(raw, encode_raw(well, blocks[-1]), well.encode())
    aborted.flush(30)
    aborted.abort_transaction(30)
    send(connection, well, [*blocks, blocks[0]])

    worker = start_worker("--quiet-after=1")
    wait_until(lambda: worker.events("well_quiet"), "the flush")
    drain(connection)
    chain = Chain(lambda _: model)
    results = [result for block in blocks for result in chain.push(block, model.id)]
    results += chain.flush(Reason.QUIET)
    assert [r.closed_by for r in results if isinstance(r, Stripe)][-1] is Reason.QUIET
    assert rigs.published(connection) == rigs.encoded(well, results)
    [note] = rejects(connection)
    assert (note["topic"], note["partition"], note["offset"]) == (raw, 0, 0)

    assert worker.get("/healthz") and worker.get("/readyz") and worker.get("/tables") is None
    metrics = worker.get("/metrics")
    for line in [
        f'samples_total{{stage="segment",well="{well}"}} {middle + 40}.0',
        'rejects_total{reason="undecodable",stage="transform"} 1.0',
        f'repeats_total{{well="{well}"}} 1.0',
        f'stripes_total{{well="{well}"}} 1.0',
        f'model_in_force{{model_id="{model.id}",topic="{raw}",well="{well}"}} 1.0',
        f'lag_offsets{{partition="0",stage="transform",topic="{raw}"}} 0.0',
        f'seconds_since_data{{topic="{raw}",well="{well}"}}',
        'latency_seconds_count{stage="classify"}',
    ]:
        assert f"\nstripewatch_{line}" in metrics
    offered = set(re.findall(r"# TYPE (stripewatch_\w+)", metrics))
    assert offered == set(re.findall(r"\| `(stripewatch_\w+)`", OPERATIONS.read_text()))


def test_stages_apart_and_two_raw_topics_made_after_the_workers_start(
    bare_connection, start_worker, small_well
):
    raw = (f"{bare_connection.prefix}.raw", f"{bare_connection.prefix}.north")
    connection = replace(bare_connection, raw_topics=raw)
    early = start_worker("--stage=transform", "--stage=segment", connection=connection)
    start_worker("--stage=coherence", "--stage=classify", connection=connection)
    wait_until(lambda: early.events("waiting_for_topics"), "the worker to miss its topics")
    assert early.get("/healthz") and not early.get("/readyz")
    create_topics(connection, 2)
    try:
        rigs.put_in_force(connection, small_well.model, raw)
        blocks, expected = list(rigs.cut(small_well.recording, 2000)), {}
        for topic in raw:
            send(connection, topic, blocks, topic=topic)
            expected |= rigs.offline(topic, blocks, small_well.model)
        drain(connection)
        assert rigs.published(connection) == expected
        assert early.events("assigned")[-1]["partitions"] == {"transform": 4, "segment": 2}
    finally:
        rigs.delete_topics(connection)


def test_an_owner_that_a_zombie_fences_takes_its_partition_back(
    context, stages, connection, start_worker, small_well
):
    well, blocks = rigs.spread_wells(1, 3)[0], list(rigs.cut(small_well.recording, 1000))
    rigs.put_in_force(connection, small_well.model, [well])
    send(connection, well, blocks[:3])
    worker = start_worker()
    drain(connection)
    TransactionalWriter(
        context, stages["transform"], connection.topics.raw[0], 0, lambda: True
    ).claim()
    send(connection, well, blocks[3:])
    drain(connection)
    assert worker.events("retrying")
    assert rigs.published(connection) == rigs.offline(well, blocks, small_well.model)
    worker.send_signal(signal.SIGINT)
    assert worker.wait(60) == 0
