"""Every Prometheus metric of a worker. Counters count only what has been committed."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from workers.process.metrics import Metrics


class WorkerMetrics(Metrics):
    def __init__(self) -> None:
        super().__init__()
        self.samples = self.counter("samples", "Samples that a stage has taken", "stage", "well")
        self.unknown = self.counter("unknown_samples", "Samples not judged", "well", "reason")
        self.gaps = self.counter("gaps", "Gaps in the raw stream", "well")
        self.repeats = self.counter("repeats", "Raw blocks dropped as repeats", "well")
        self.stripes = self.counter("stripes", "Stripes opened", "well")
        self.rejects = self.counter("rejects", "Records rejected", "stage", "reason")
        self.retries = self.counter("retries", "Returns to the last commit", "stage")
        self.written = self.counter("written_bytes", "Bytes of output and state", "stage", "kind")
        self.latency = self.histogram(
            "latency", "From a batch's oldest input to its commit", "stage"
        )
        self.commits = self.histogram("commit", "The time that a transaction takes", "stage")

    def watch(self, tasks: Callable[[], Iterable[Any]]) -> None:
        self.registry.register(_TaskGauges(tasks))


class _TaskGauges(Collector):
    """Read from the tasks when scraped, so that they leave a worker when their partition does."""

    def __init__(self, tasks: Callable[[], Iterable[Any]]) -> None:
        self._tasks = tasks

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def gauge(name: str, meaning: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"stripewatch_{name}", meaning, labels=labels)

        lag = gauge("lag_offsets", "Offsets not yet processed", "stage", "topic", "partition")
        model = gauge("model_in_force", "1 for a well's model", "topic", "well", "model_id")
        age = gauge("seconds_since_data", "Since a well's last raw block", "topic", "well")
        for task in self._tasks():
            lag.add_metric([task.stage.name, task.topic, str(task.partition)], task.lag)
            if task.stage.takes_samples and (processor := task.processor):
                for well, model_id, seconds in processor.survey():
                    age.add_metric([task.topic, well], seconds)
                    if model_id:
                        model.add_metric([task.topic, well, model_id], 1)
        yield from (lag, model, age)
