"""The two ways to give the demo's new wells their models: by a trainer, or in this process."""

import time
from collections.abc import Mapping
from pathlib import Path

from lswlib.core.errors import StripewatchError
from lswlib.data.recording import Recording
from lswlib.fibre.model import Model
from lswlib.fibre.training.train import train
from lswlib.kafka.connection import Connection
from lswlib.kafka.producer import RawProducer
from workers.demo.wells import LEAD_IN_SECONDS
from workers.kafka.model_store import ModelStore
from workers.process.launch import TrainerProcess
from workers.progress import say

_PATIENCE_S = 600


def train_in_process(
    lead_ins: Mapping[str, Recording], sensitivity: float | None
) -> dict[str, Model]:
    models = {}
    for name, lead_in in lead_ins.items():
        say(f"Training a model for {name}, a simulated well of {lead_in.span.channels} channels")
        model = train([lead_in])
        models[name] = model if sensitivity is None else model.with_sensitivity(sensitivity)
    return models


def train_on_kafka(
    connection: Connection,
    lead_ins: Mapping[str, Recording],
    sensitivity: float | None,
    scratch: Path,
) -> dict[str, Model]:
    """Send each well's first samples to a running worker, and wait for a trainer to notice."""
    if not lead_ins:
        return {}
    say(f"Starting a trainer, and sending it {LEAD_IN_SECONDS} s of each new well")
    arguments = ["--seconds", str(LEAD_IN_SECONDS)]
    arguments += [] if sensitivity is None else ["--sensitivity", str(sensitivity)]
    trainer = TrainerProcess(connection, *arguments, log=scratch / "trainer.log")
    try:
        with RawProducer(connection) as producer:
            for name, lead_in in lead_ins.items():
                for block in lead_in.blocks():
                    producer.send_block(name, block)
        store = ModelStore(connection)
        return {name: store.get(_await_model(trainer, name)) for name in lead_ins}
    finally:
        trainer.stop(grace=0)


def _await_model(trainer: TrainerProcess, well: str) -> str:
    deadline = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline:
        for event in trainer.events():
            if event["event"] in ("postponed", "failed"):
                raise StripewatchError(f"the trainer gave up: {event['detail']}")
            if (event["event"], event.get("well")) == ("assigned", well):
                say(f"The trainer gave {well} model {event['model_id']}: {event['why']}")
                return event["model_id"]
        if trainer.poll() is not None:
            break
        time.sleep(0.1)
    raise StripewatchError(f"the trainer gave {well} no model")
