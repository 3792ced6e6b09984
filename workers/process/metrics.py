"""The Prometheus metrics of one process. Each command adds its own."""

from collections.abc import Sequence

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

MAX_WELL_LABELS = 5000
_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300)


class Metrics:
    """The usual `process_*` metrics, and a way to add `stripewatch_*` ones."""

    def __init__(self) -> None:
        disable_created_metrics()
        self.registry = CollectorRegistry()
        self._wells: set[str] = set()
        ProcessCollector(registry=self.registry)

    def label(self, well: str) -> str:
        """The label for a well. Past a limit they share the empty one, which names no well."""
        if len(self._wells) < MAX_WELL_LABELS:
            self._wells.add(well)
        return well if well in self._wells else ""

    def counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"stripewatch_{name}", meaning, labels, registry=self.registry)

    def histogram(
        self, name: str, meaning: str, *labels: str, buckets: Sequence[float] = _SECONDS
    ) -> Histogram:
        name = f"stripewatch_{name}_seconds"
        return Histogram(name, meaning, labels, registry=self.registry, buckets=buckets)
