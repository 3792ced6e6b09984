"""Which of the model ids on a well's records can be believed."""

import contextlib

from lswlib.fibre.model import Model
from lswlib.kafka.connection import Connection
from lswlib.kafka.reading import Reader
from lswlib.messages.models import assignment_key, decode_assignment
from lswlib.messages.rejects import BadRecord
from workers.kafka.model_store import ModelStore


class ModelHistory:
    """A model id is believed if the model topic shows that the model was given to the well."""

    def __init__(self, connection: Connection, store: ModelStore, well: str) -> None:
        self._connection, self._store, self._well = connection, store, well
        self._believed = self._read_assigned()
        self._doubted: set[str] = set()
        self._had_model = False
        #: The best guess for a block that has no model id, because its results are missing.
        self.latest = store.assigned(well)

    def models(self) -> list[Model]:
        return [self._store.get(model_id) for model_id in self._believed]

    def follow(self, named: str | None) -> str | None:
        """The model to replay a block with: the one that its results name, if that can be true."""
        if named and named not in self._believed | self._doubted:
            self._believed |= self._read_assigned()  # it may be newer than the audit
            self._doubted.add(named)
        # A well that has had a model never goes back to having none.
        if named in self._believed or (named is None and not self._had_model):
            self.latest, self._had_model = named, named is not None
        return self.latest

    def _read_assigned(self) -> set[str]:
        published, assigned, current = set(self._store.entries()), set(), None
        with Reader(self._connection, self._connection.topics.models) as reader:
            for number, record in enumerate(reader):
                if record.offset > number:
                    return published  # compaction has removed assignments
                if record.key == assignment_key(self._well):
                    with contextlib.suppress(BadRecord):
                        assignment = decode_assignment(record.value, self._well)
                        if assignment.supersedes(current):
                            current = assignment
                            assigned |= {assignment.model_id, *assignment.history}
        return assigned & published
