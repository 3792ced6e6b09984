"""A worker's insides in this process, on the real broker."""

import pytest

from workers.defaults import WorkerSettings
from workers.models import ModelRegistry
from workers.pipeline.context import Context
from workers.pipeline.layout import read_layout
from workers.pipeline.metrics import Metrics
from workers.pipeline.stages import all_stages
from workers.pipeline.watchdog import Watchdog
from workers.topics import topic_names


@pytest.fixture
def context(connection):
    admin = connection.admin()
    layout = read_layout(admin, topic_names(connection))
    models = ModelRegistry(connection)
    return Context(connection, WorkerSettings(), admin, layout, models, Metrics(), Watchdog(60))


@pytest.fixture
def stages(context):
    return {
        stage.name: stage for stage in all_stages(context.connection.topics, context.models.get)
    }
