"""Which of the model stamps on a well's records can be believed."""

import contextlib

from lswlib.fibre.model import Model
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.models import assignment_key, decode_assignment
from lswlib.messages.rejects import BadRecord
from workers.kafka.model_store import ModelStore


class Stamps:
    """A stamp is believed if the model topic shows that its model was given to the well."""

    def __init__(self, connection: Connection, registry: ModelStore, well: str) -> None:
        self._connection, self._registry, self._well = connection, registry, well
        self._believed = self._read_assigned()
        self._doubted: set[str] = set()
        self._stamped = False
        #: The best guess for a block that has no stamp, because its results are missing.
        self.latest = registry.assigned(well)

    def models(self) -> list[Model]:
        return [self._registry.get(model_id) for model_id in self._believed]

    def follow(self, stamp: str | None) -> str | None:
        """The model to replay a block with: the stamped one, unless that cannot be true."""
        if stamp and stamp not in self._believed | self._doubted:
            self._believed |= self._read_assigned()  # it may be newer than the audit
            self._doubted.add(stamp)
        # A well that has had a model never goes back to having none.
        if stamp in self._believed or (stamp is None and not self._stamped):
            self.latest, self._stamped = stamp, stamp is not None
        return self.latest

    def _read_assigned(self) -> set[str]:
        published, assigned = set(self._registry.entries()), set()
        with Reader(self._connection, self._connection.topics.models) as reader:
            for number, record in enumerate(reader):
                if record.offset > number:
                    return published  # compaction has removed assignments
                if record.key == assignment_key(self._well):
                    with contextlib.suppress(BadRecord):
                        assignment = decode_assignment(record.value, self._well)
                        assigned |= {assignment.model_id, *assignment.history}
        return assigned & published
