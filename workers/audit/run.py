"""Setting an audit up: which part of each topic it reads."""

import contextlib
from functools import partial

from lswlib.core.errors import BrokerError, InputError
from lswlib.data.blocks import ProbabilityBlock
from lswlib.fibre.model import Model
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.blocks import decode_block, decode_raw
from lswlib.messages.wells import check_well
from workers.audit.comparable import published_block, published_event, published_summary
from workers.audit.comparison import Comparison
from workers.audit.model_history import ModelHistory
from workers.audit.period import EARLIEST, Period
from workers.audit.replay import Replay
from workers.audit.report import Report
from workers.audit.summaries import SummaryReplay
from workers.audit.topics import RawStream, WellTopic
from workers.audit.what_if import WhatIf
from workers.kafka.model_store import ModelStore


def audit(
    connection: Connection,
    well: str,
    *,
    from_ns: int | None = None,
    to_ns: int | None = None,
    other_model: Model | None = None,
    wait: float = 15.0,
) -> Report:
    """Compare what was published about a well with a replay. Nothing is written to Kafka.

    A record that the workers have yet to publish is awaited for `wait` seconds. It is an
    `InputError` if there is nothing to compare.
    """
    report = Report(check_well(well), Period(from_ns, to_ns))
    report.what_if = WhatIf(other_model, well, report.period) if other_model else None
    topics, store = connection.topics, ModelStore(connection)
    history = ModelHistory(connection, store, well)
    # One memory to converge in, and one for an open stripe and the samples that stages hold back.
    lead = 2 * max((model.memory for model in [*history.models(), other_model] if model), default=0)

    raw = WellTopic(connection, topics.raw, well, decode_raw)
    decode_probabilities = partial(decode_block, expected=ProbabilityBlock)
    results = WellTopic(connection, topics.probabilities, well, decode_probabilities)
    begin_ns = from_ns
    if raw.trimmed and raw.first:
        report.notes.append("Retention has removed raw records, whose results cannot be checked.")
        begin_ns = max(raw.first.start_time_ns, EARLIEST if from_ns is None else from_ns)
    raw_since = raw.written_before(from_ns, lead)
    results_since = results.written_before(begin_ns, 2 * lead) if raw_since or raw.trimmed else None

    with contextlib.ExitStack() as stack:
        # In this order, all that a reader finds follows from what the next one finds.
        summaries = _summary_replay(connection, report, wait, stack)
        event_reader = stack.enter_context(Reader(connection, topics.stripes, follow=True))
        block_reader = stack.enter_context(
            results.reader(anywhere=True, since_ms=results_since, follow=True)
        )
        stream = RawStream(stack.enter_context(raw.reader(since_ms=raw_since)), well, report.raw)
        if raw.trimmed and results.trimmed and results.first:
            stream.skip_to(results.first.start_time_ns, 0)
        if from_ns is not None:
            stream.skip_to(from_ns, lead)
        blocks = Comparison(
            block_reader, topics.probabilities, published_block, report, report.probabilities, wait
        )
        events = Comparison(
            event_reader, topics.stripes, published_event, report, report.stripes, wait
        )
        Replay(
            report,
            store,
            history,
            blocks,
            events,
            summaries,
            mid_stream=stream.mid_stream,
            events_trimmed=raw.trimmed and event_reader.trimmed,
        ).run(stream)

    if report.matches and not report.probabilities.records:
        raise InputError(f"nothing to audit: {_why_nothing(report, raw)}")
    if report.what_if:
        report.what_if.require_fit()
    return report


def _summary_replay(
    connection: Connection, report: Report, wait: float, stack: contextlib.ExitStack
) -> SummaryReplay | None:
    topic = connection.topics.summaries
    try:
        reader = stack.enter_context(Reader(connection, topic, follow=True))
    except BrokerError as error:  # a first release's pipeline has no such topic, or no right to it
        report.notes.append(f"No summary was checked: {error}.")
        return None
    published = Comparison(reader, topic, published_summary, report, report.summaries, wait)
    return SummaryReplay(report, published, trimmed=reader.trimmed)


def _why_nothing(report: Report, raw: WellTopic) -> str:
    if raw.first is None:
        return f"Kafka holds no raw samples of well {report.well!r}"
    if report.period != Period():
        return f"Kafka holds no samples of well {report.well!r} that can be checked in that period"
    return f"retention has left too few samples of well {report.well!r}, or none of their results"
