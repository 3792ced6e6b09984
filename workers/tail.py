"""Stripe events as they are published: a table for people, JSON lines for programs."""

import json
import logging
from collections import defaultdict, deque
from collections.abc import Iterator
from heapq import merge
from typing import NamedTuple

from lswlib.data.blocks import Stripe
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader, Record
from lswlib.messages.events import decode_event, event_body
from lswlib.messages.rejects import BadRecord

logger = logging.getLogger(__name__)

_ROW = "{:<6}  {:<12}  {:<23}  {:>8}  {:>11}  {:>11}  {:<10}  {:>4}  {}"


class Event(NamedTuple):
    well: str
    stripe: Stripe
    timestamp_ms: int


def events(
    connection: Connection, well: str | None, last: int | None, follow: bool
) -> Iterator[Event]:
    """The `last` events so far (None for all) and then, if told to `follow`, each new one."""
    # Transactions and other wells use up offsets too, so look back further until enough is found.
    reach = None if last is None else 8 * last
    while True:
        with Reader(connection, connection.topics.stripes, last=reach, follow=follow) as reader:
            if last and reach:
                past = _latest(reader, well, last)
                if len(past) < last and reader.starts_late and reach < 2**40:
                    reach *= 64
                    continue
                yield from past
            yield from filter(None, (_decode(record, well) for record in reader))
            return


def header() -> str:
    names = ("EVENT", "WELL", "START (UTC)", "SECONDS", "CHANNELS", "DEPTH (M)", "KIND", "PEAK")
    return _ROW.format(*names, "CLOSED BY")


def row(well: str, stripe: Stripe) -> str:
    seconds = (stripe.end_time_ns - stripe.start_time_ns) / 1e9
    top, bottom = stripe.start_depth_m, stripe.end_depth_m
    return _ROW.format(
        "closed" if stripe.closed_by else "opened",
        well,
        stripe.start_time[:23].replace("T", " "),
        f"{seconds:.3f}" if stripe.closed_by else "",
        f"{stripe.start_channel}..{stripe.end_channel}",
        "" if top is None or bottom is None else f"{top:.0f}..{bottom:.0f}",
        "".join(letter if letter.isprintable() else "?" for letter in stripe.kind),
        f"{stripe.peak_probability:.2f}",
        stripe.closed_by or "",
    ).rstrip()


def json_line(well: str, stripe: Stripe) -> str:
    return json.dumps(event_body(well, stripe))


def _latest(reader: Reader, well: str | None, count: int) -> deque[Event]:
    """The latest events of all partitions, each partition's still in its own order."""
    partitions: dict[int, deque[Event]] = defaultdict(lambda: deque(maxlen=count))
    while not reader.caught_up:
        if (record := reader.poll(1.0)) and (event := _decode(record, well)):
            partitions[record.partition].append(event)
    return deque(merge(*partitions.values(), key=lambda event: event.timestamp_ms), maxlen=count)


def _decode(record: Record, well: str | None) -> Event | None:
    try:
        event = Event(*decode_event(record.headers, record.value), record.timestamp_ms)
    except BadRecord as error:
        logger.warning("skipped %s: %s", record.place, error)
        return None
    return event if well in (None, event.well) else None
