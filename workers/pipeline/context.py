"""What all the tasks of a worker share."""

from dataclasses import dataclass

from confluent_kafka.admin import AdminClient

from lswlib.kafka.connection import Connection
from workers.defaults import WorkerSettings
from workers.kafka.metadata import Shapes
from workers.kafka.model_store import ModelStore
from workers.pipeline.metrics import WorkerMetrics
from workers.process.watchdog import Watchdog


@dataclass(frozen=True)
class Context:
    connection: Connection
    settings: WorkerSettings
    admin: AdminClient
    shapes: Shapes
    models: ModelStore
    metrics: WorkerMetrics
    watchdog: Watchdog

    @property
    def group(self) -> str:
        return f"{self.connection.prefix}.workers"
