"""Every kind of fault by name, and the order in which a seed applies them."""

import functools
import itertools
import random
from collections.abc import Callable, Sequence

from benchmarks.chaos import broker_faults, trainer_faults, worker_faults
from benchmarks.chaos.cluster import ROLES
from benchmarks.chaos.scene import Scene

Fault = Callable[[Scene], None]


def _named(*faults: Fault) -> dict[str, Fault]:
    return {fault.__name__.replace("_", " "): fault for fault in faults}


_ON_ANY_CLUSTER = _named(
    worker_faults.kill_a_worker,
    worker_faults.kill_a_worker_inside_a_transaction,
    worker_faults.terminate_a_worker,
    worker_faults.freeze_a_worker_past_its_session,
    worker_faults.join_and_leave_under_a_backlog,
    worker_faults.reject_sends,
    trainer_faults.kill_the_trainer_over_a_new_well,
    broker_faults.silence_one_link,
    broker_faults.break_one_link,
    broker_faults.kill_every_broker,
)
_WITH_A_NODE_TO_SPARE = _named(broker_faults.replace_a_worker_beside_a_frozen_broker) | {
    f"{harm.__name__} the {role}": functools.partial(harm, role=role)
    for harm in (broker_faults.kill, broker_faults.freeze, broker_faults.restart)
    for role in ROLES
}
FAULTS = _ON_ANY_CLUSTER | _WITH_A_NODE_TO_SPARE


def kinds_for(nodes: int) -> list[str]:
    return list(FAULTS if nodes >= 3 else _ON_ANY_CLUSTER)


def schedule(kinds: Sequence[str], count: int, seed: int) -> list[str]:
    """Each kind comes once before any comes again."""
    shuffler = random.Random(seed)
    rounds = (shuffler.sample(kinds, len(kinds)) for _ in itertools.count())
    return list(itertools.islice(itertools.chain.from_iterable(rounds), count))
