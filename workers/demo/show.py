"""The demo from start to finish."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from lswlib.core.errors import BrokerError
from lswlib.data.blocks import Stripe
from lswlib.fibre.stages.chain import Result
from lswlib.kafka.connection import Connection
from workers import tail
from workers.demo.engines import OnKafka, in_process, own_topics
from workers.demo.training import train_in_process, train_on_kafka
from workers.demo.wells import Delivery, Well, comparison, schedule
from workers.offline.detect import OUTPUT_NAMES, Report, summary
from workers.progress import say
from workers.view import LiveView


def show(
    wells: Sequence[Well],
    connection: Connection | None,
    out: Path,
    speed: float,
    sensitivity: float | None,
    view: bool,
    scratch: Path,
) -> None:
    """Stream the wells through the Kafka at `connection`, or a local one, and write the results."""
    with contextlib.ExitStack() as cleanup:
        models = {well.name: well.model for well in wells if well.model}
        lead_ins = {well.name: well.lead_in for well in wells if well.lead_in}
        page = None
        run: Callable[[Iterable[Delivery]], Iterator[tuple[str, Result]]]
        try:
            connection = cleanup.enter_context(own_topics(connection))
        except BrokerError as error:
            say(f"No Kafka: {error}")
            say("Running the same four stages in one process" + (", with no view" if view else ""))
            models |= train_in_process(lead_ins, sensitivity)
            run = partial(in_process, models)
        else:
            kafka = cleanup.enter_context(contextlib.closing(OnKafka(connection, wells, scratch)))
            if view:
                page = cleanup.enter_context(LiveView(connection))
                say(f"The live view is at {page.url}")
            kafka.wait_ready()
            models |= train_on_kafka(connection, lead_ins, sensitivity, scratch)
            run = kafka.results

        reports = {
            well.name: cleanup.enter_context(Report(well.source, models[well.name].id))
            for well in wells
        }
        results = run(_drawn(schedule(wells, speed), reports))
        _print_as_they_come(results, reports)
        _write(wells, reports, out)
        if page:
            say(f"The live view stays open at {page.url} (Ctrl-C stops it)")
            page.wait()


def _drawn(deliveries: Iterable[Delivery], reports: Mapping[str, Report]) -> Iterator[Delivery]:
    for due_s, name, block in deliveries:
        reports[name].add_samples(block)
        yield due_s, name, block


def _print_as_they_come(
    results: Iterable[tuple[str, Result]], reports: Mapping[str, Report]
) -> None:
    say(f"\n{tail.header()}")
    for name, result in results:
        reports[name].add(result)
        if isinstance(result, Stripe):
            say(tail.row(name, result))
    say("")


def _write(wells: Sequence[Well], reports: Mapping[str, Report], out: Path) -> None:
    """The first well's results lie where `detect` would put them, the others' in subfolders."""
    for well in wells:
        report = reports[well.name]
        title = None if well.truth is None else f"Simulated {well.name}"
        report.write(out if well is wells[0] else out / well.name, title)
        if well.truth is None:
            say(summary(report.findings, well.source))
        else:
            say(f"{well.name}: {comparison(report.findings.stripes, well.truth)}")
    others = ", and the other wells' in its subfolders" if wells[1:] else ""
    say(f"Wrote {', '.join(OUTPUT_NAMES)} in {out}{others}")
