"""Readers that do nothing with what they read: the peers of the pipeline's throughput.

Each is a process, like a worker, and prints the seconds from its first record to its last:

    python -m benchmarks.pipeline_peers faust|plain BROKER TOPIC RECORDS
"""

import asyncio
import os
import sys
import time
import uuid
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from lswlib.kafka.connection import Connection
from lswlib.kafka.lookups import count_partitions
from workers.pipeline.fetcher import FETCH_BYTES


def faust_agent(broker: str, topic: str, records: int) -> None:
    """Faust as it comes, but for raw values and fetches as large as the workers'."""
    import faust

    async def main() -> None:
        app = faust.App(
            f"{topic}.{uuid.uuid4().hex}",
            broker=f"kafka://{broker}",
            consumer_max_fetch_size=FETCH_BYTES,
            store="memory://",
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )

        @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))
        async def read(stream: Any) -> None:
            times = []
            async for _ in stream:
                times.append(time.perf_counter())
                if len(times) == records:
                    _finish(times)

        await app.start()
        await asyncio.Future()

    asyncio.run(main())


def plain_reader(broker: str, topic: str, records: int) -> None:
    consumer = Connection(broker).consumer()
    partitions = range(count_partitions(consumer, topic))
    consumer.assign([TopicPartition(topic, index, OFFSET_BEGINNING) for index in partitions])
    times: list[float] = []
    while len(times) < records:
        if (message := consumer.poll(1)) and message.value():
            times.append(time.perf_counter())
    _finish(times)


def _finish(times: list[float]) -> None:
    print(times[-1] - times[0], flush=True)
    os._exit(0)


if __name__ == "__main__":
    peer, broker, topic, records = sys.argv[1:]
    {"faust": faust_agent, "plain": plain_reader}[peer](broker, topic, int(records))
