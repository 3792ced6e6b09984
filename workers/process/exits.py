"""Why a worker gives up, and what its operator should do."""

from enum import Enum

from lswlib.core.errors import StripewatchError


class Cause(Enum):
    """Each cause's value is its remedy."""

    BROKER = "check that Kafka is up and the connection settings are right, then restart"
    TOPICS_MISSING = "check --prefix and --raw-topics, or run `stripewatch topics create`"
    GROUP = "check this user's rights to the group and topics, and --session-timeout, then restart"
    REFUSED = "mend the topic's settings or this user's rights, then restart; nothing is lost"
    STALLED = "restart; if it recurs, check the machine's load or raise --stall-timeout"
    INPUT_LOST = "lengthen retention, then restart once with --skip-lost-input"
    INPUT_UNREADABLE = (
        "move the partition's leader to a sound replica and restart; or delete the records up to "
        "the damage, then restart once with --skip-lost-input"
    )
    TOPIC_SETTINGS = "change that setting of the topic, then restart"
    PARTITIONS_CHANGED = (
        "wells may have moved between partitions: start afresh under a new --prefix, "
        "or restart once with --accept-partitions"
    )
    STATE_LOST = "restore all of the state topic, or start afresh under a new --prefix"
    STATE_UNREADABLE = "run the release that wrote it or a later one, or use a new --prefix"
    INTERNAL = "restart, and report the traceback in the log"


class WorkerExit(StripewatchError):
    """The worker cannot go on."""

    def __init__(self, cause: Cause, what: str) -> None:
        super().__init__(f"{what}: {cause.value}")
        self.cause = cause
