"""The trainer's process."""

import contextlib
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from lswlib.core.errors import BrokerError
from lswlib.data.blocks import ProbabilityBlock
from lswlib.data.span import Span
from lswlib.kafka.connection import Connection
from lswlib.kafka.follower import Follower
from lswlib.kafka.reading import Reader, Record
from lswlib.messages.blocks import decode_block
from lswlib.messages.models import Assignment, Author, Origin, Samples
from lswlib.messages.wells import well_of
from workers.defaults import TrainerSettings
from workers.kafka.model_store import ModelStore
from workers.process import logs
from workers.process.exits import Cause
from workers.process.metrics import Metrics
from workers.process.service import Service
from workers.process.watchdog import Activity
from workers.trainer.backlog import Backlog, WaitingWell
from workers.trainer.excerpt import read_excerpt
from workers.trainer.fitting import fit
from workers.trainer.obstacles import Obstacle, Postponed

_LOOK_BACK = 5000  # offsets of each partition, for wells that stopped before the trainer started
_IDLE_SECONDS = 0.25
_RETRY_SECONDS = 2.0


class Trainer(Service):
    def __init__(self, connection: Connection, settings: TrainerSettings) -> None:
        self._connection, self._settings = connection, settings
        self._backlog = Backlog(settings.seconds)
        self._lock = threading.Condition()  # the backlog's
        self._following = False
        self._metrics = metrics = Metrics()
        self._assigned = metrics.counter("trainer_assignments", "Models put in force", "well")
        self._postponed = metrics.counter(
            "trainer_postponements", "Tries that gave no model", "well", "cause"
        )
        self._durations = metrics.histogram("trainer_training", "From reading to assignment")
        metrics.registry.register(_BacklogGauge(self._count_waiting))
        super().__init__(metrics, settings.stall_timeout, settings.http_host, settings.http_port)

    def ready(self) -> bool:
        return self._following

    def work(self) -> None:
        connection = self._connection
        connection.check()
        logs.event("started", broker=connection.broker, prefix=connection.prefix)
        activity = self.watchdog.watch(Activity("the trainer"))
        while True:
            try:
                self._serve(activity)
            except BrokerError as error:
                self._following = False
                activity.cause, activity.trouble = Cause.BROKER, str(error)
                logs.event("retrying", logging.WARNING, detail=str(error))
                time.sleep(_RETRY_SECONDS)

    def _serve(self, activity: Activity) -> None:
        connection, store = self._connection, ModelStore(self._connection)
        self._backlog = Backlog(self._settings.seconds)
        reader = Reader(connection, connection.topics.probabilities, last=_LOOK_BACK, follow=True)
        with contextlib.closing(Follower(reader, self._note, self._lock)) as follower:
            while not follower.error:
                if follower.caught_up and not self._following:
                    self._following = True
                    logs.event("ready")
                with self._lock:
                    well = self._backlog.next_due(time.monotonic()) if self._following else None
                if well:
                    self._attend(well, store)
                else:
                    time.sleep(_IDLE_SECONDS)
                if reader.reachable:
                    activity.cause = Cause.STALLED
                    activity.advance()
            raise follower.error

    def _note(self, record: Record) -> None:
        name = well_of(record.key)
        block = decode_block(record.value, name, ProbabilityBlock)
        self._backlog.note(name, block, time.monotonic())

    def _attend(self, well: WaitingWell, store: ModelStore) -> None:
        with self._lock:
            snapshot = replace(well)
        try:
            self._provide(snapshot, store)
        except BrokerError:
            raise
        except Postponed as error:
            self._postpone(well, snapshot.samples, error.obstacle, str(error))
        except Exception as error:  # one well's samples must not stop the others' training
            self._postpone(
                well, snapshot.samples, Obstacle.INTERNAL, f"{type(error).__name__}: {error}", error
            )
        else:
            with self._lock:
                self._backlog.remove(well)

    def _provide(self, well: WaitingWell, store: ModelStore) -> None:
        """Leave the well with a model that fits, whether or not it is this trainer's."""
        name, latest = well.name, well.latest
        if not _lack(store, name, latest):
            return
        started = time.monotonic()
        logs.event("training", well=name, channels=latest.channels, sample_rate=latest.sample_rate)
        with read_excerpt(self._connection, well) as excerpt:
            result = fit(excerpt, well.wanted, self._settings)
        model, samples = result.model, Samples.of(result.trained_on)
        # Someone else may have been quicker: during the training, or between here and the write.
        if lack := _lack(store, name, latest):
            current, why = lack
            store.publish(model)
            origin = Origin(Author.TRAINER, why=why, samples=samples)
            if store.propose(Assignment.following(current, name, model.id, origin)):
                self._assigned.labels(self._metrics.label(name)).inc()
                self._durations.observe(time.monotonic() - started)
                facts = {
                    "why": why,
                    **asdict(samples),
                    "held_out_striped_share": round(result.striped_share, 4),
                }
                logs.event("assigned", well=name, model_id=model.id, **facts)
                return
        logs.event("superseded", well=name)

    def _postpone(
        self,
        well: WaitingWell,
        samples: int,
        obstacle: Obstacle,
        detail: str,
        trace: Exception | None = None,
    ) -> None:
        news = not (obstacle is well.obstacle is Obstacle.PINNED)
        with self._lock:
            seconds = well.postpone(obstacle, samples, time.monotonic())
        if news:
            self._postponed.labels(self._metrics.label(well.name), obstacle.value).inc()
            facts = {"cause": obstacle.value, "detail": detail, "retry_seconds": seconds}
            logs.event("postponed", logging.WARNING, trace, well=well.name, **facts)

    def _count_waiting(self) -> Counter[str]:
        with self._lock:
            return Counter(str(well.obstacle or "none") for well in self._backlog.wells.values())


def _lack(store: ModelStore, well: str, span: Span) -> tuple[Assignment | None, str] | None:
    """The well's assignment and why it needs another, or None if its model fits."""
    if (current := store.assignments().get(well)) is None:
        return None, "the well had no model"
    if (mismatch := store.get(current.model_id).mismatch(span)) is None:
        return None
    if current.pinned:
        remedy = "publish one that fits, or let the trainer with `stripewatch model unpin`"
        raise Postponed(Obstacle.PINNED, f"{mismatch}, and a person chose it: {remedy}")
    return current, mismatch


class _BacklogGauge(Collector):
    def __init__(self, counts: Callable[[], Counter[str]]) -> None:
        self._counts = counts

    def collect(self) -> Iterator[GaugeMetricFamily]:
        meaning = "Wells that wait for a model, by the cause of their last postponement"
        gauge = GaugeMetricFamily("stripewatch_trainer_waiting_wells", meaning, labels=["cause"])
        counts = self._counts()
        for cause in ("none", *Obstacle):
            gauge.add_metric([str(cause)], counts[cause])
        yield gauge
