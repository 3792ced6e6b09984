"""Every Prometheus metric of a worker. Counters count only what has been committed."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

MAX_WELL_LABELS = 5000
_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300)


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()
        self.registry = CollectorRegistry()
        self._wells: set[str] = set()
        ProcessCollector(registry=self.registry)
        self.samples = self._counter("samples", "Samples that a stage has taken", "stage", "well")
        self.unknown = self._counter("unknown_samples", "Samples not judged", "well", "reason")
        self.gaps = self._counter("gaps", "Gaps in the raw stream", "well")
        self.repeats = self._counter("repeats", "Raw blocks dropped as repeats", "well")
        self.stripes = self._counter("stripes", "Stripes opened", "well")
        self.rejects = self._counter("rejects", "Records rejected", "stage", "reason")
        self.retries = self._counter("retries", "Returns to the last commit", "stage")
        self.written = self._counter("written_bytes", "Bytes of output and state", "stage", "kind")
        self.latency = self._histogram("latency", "From a batch's oldest input to its commit")
        self.commits = self._histogram("commit", "The time that a transaction takes")

    def label(self, well: str) -> str:
        """The label for a well. Past a limit they share the empty one, which names no well."""
        if len(self._wells) < MAX_WELL_LABELS:
            self._wells.add(well)
        return well if well in self._wells else ""

    def watch(self, lanes: Callable[[], Iterable[Any]]) -> None:
        self.registry.register(_LaneGauges(lanes))

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"stripewatch_{name}", meaning, labels, registry=self.registry)

    def _histogram(self, name: str, meaning: str) -> Histogram:
        name = f"stripewatch_{name}_seconds"
        return Histogram(name, meaning, ["stage"], registry=self.registry, buckets=_SECONDS)


class _LaneGauges(Collector):
    """Read from the lanes when scraped, so that they leave a worker when their partition does."""

    def __init__(self, lanes: Callable[[], Iterable[Any]]) -> None:
        self._lanes = lanes

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"stripewatch_{name}", meaning, labels=labels)

        lag = gauge("lag_offsets", "Offsets not yet processed", "stage", "topic", "partition")
        model = gauge("model_in_force", "1 for a well's model", "topic", "well", "model_id")
        age = gauge("seconds_since_data", "Since a well's last raw block", "topic", "well")
        for lane in self._lanes():
            lag.add_metric([lane.stage.name, lane.topic, str(lane.partition)], lane.lag)
            if lane.stage.takes_samples and (wells := lane.wells):
                for well, model_id, seconds in wells.survey():
                    age.add_metric([lane.topic, well], seconds)
                    if model_id:
                        model.add_metric([lane.topic, well, model_id], 1)
        yield from (lag, model, age)
