"""What all the lanes of a worker share."""

from dataclasses import dataclass

from confluent_kafka.admin import AdminClient

from lswlib.kafka.connection import Connection
from workers.defaults import WorkerSettings
from workers.models import ModelRegistry
from workers.pipeline.layout import Layout
from workers.pipeline.metrics import Metrics
from workers.pipeline.watchdog import Watchdog


@dataclass(frozen=True)
class Context:
    connection: Connection
    settings: WorkerSettings
    admin: AdminClient
    layout: Layout
    models: ModelRegistry
    metrics: Metrics
    watchdog: Watchdog

    @property
    def group(self) -> str:
        return f"{self.connection.prefix}.workers"
