"""What must not change about the topics under a worker."""

from workers.kafka.metadata import Shapes
from workers.process.exits import Cause, WorkerExit


def require_same_partitions(topic: str, before: int, now: int) -> None:
    if before != now:
        raise WorkerExit(
            Cause.PARTITIONS_CHANGED,
            f"the partition count of {topic} changed from {before} to {now}",
        )


def require_unchanged(before: Shapes, now: Shapes) -> None:
    """A missing topic passes: a broker that is starting does not know them all yet."""
    for topic, shape in now.items():
        if shape.id != before[topic].id:
            raise WorkerExit(Cause.BROKER, f"the topic {topic} was deleted and made again")
        require_same_partitions(topic, before[topic].partitions, shape.partitions)
