"""A worker's insides in this process, on the real broker."""

import pytest

from workers.defaults import WorkerSettings
from workers.kafka.metadata import describe
from workers.kafka.model_store import ModelStore
from workers.kafka.topics import topic_names
from workers.pipeline.context import Context
from workers.pipeline.metrics import WorkerMetrics
from workers.pipeline.stages import all_stages
from workers.process.watchdog import Watchdog


@pytest.fixture
def context(connection):
    admin = connection.admin()
    shapes = describe(admin, topic_names(connection))
    models = ModelStore(connection)
    return Context(
        connection, WorkerSettings(), admin, shapes, models, WorkerMetrics(), Watchdog(60)
    )


@pytest.fixture
def stages(context):
    return {
        stage.name: stage for stage in all_stages(context.connection.topics, context.models.get)
    }
