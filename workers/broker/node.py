"""One Kafka process, broker and controller both."""

import contextlib
import json
import os
import re
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from lswlib.core.errors import BrokerError
from workers.process.children import Child

START_SECONDS = 240


class Node:
    """A node that keeps its topics in `data`, and its settings and log in `scratch`."""

    def __init__(
        self, number: int, address: str, java: Sequence[str], data: Path, scratch: Path
    ) -> None:
        self.id, self.address, self.data = number, address, data
        self.log = scratch / f"kafka-{number}.log"
        self._java, self._scratch = java, scratch
        self._settings = scratch / f"server-{number}.properties"
        self._process: Child | None = None
        self._frozen = False

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def configure(self, settings: Mapping[str, object]) -> None:
        own = {"node.id": self.id, "log.dirs": self.data}
        lines = (f"{name}={_escaped(str(value))}\n" for name, value in {**settings, **own}.items())
        self._settings.write_text("".join(lines))

    def format(self, cluster_id: str) -> None:
        """Prepare an empty data folder."""
        tool = ["-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool", "format"]
        process = self._run(*tool, f"--cluster-id={cluster_id}", f"--config={self._settings}")
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(START_SECONDS)
        if process.stop():
            raise self.failure("could not prepare its data folder")

    def cluster_id(self) -> str | None:
        """The cluster that the data folder was prepared for, if it was."""
        with contextlib.suppress(FileNotFoundError):
            text = (self.data / "meta.properties").read_text()
            if found := re.search(r"^cluster\.id=(.+)$", text, re.MULTILINE):
                return found[1]
        return None

    def latest_election(self) -> tuple[int, int]:
        """The epoch of the last controller election that this node knows of, and the winner."""
        state = json.loads((self.data / "__cluster_metadata-0" / "quorum-state").read_text())
        return state["leaderEpoch"], state["leaderId"]

    def start(self) -> None:
        """Start the process, without waiting for it to answer."""
        self._run("kafka.Kafka", str(self._settings))

    def stop(self, grace: float = 30.0) -> None:
        """Ask the node to hand over its partitions and end, and kill it after `grace` seconds."""
        if self._process:
            self.thaw()
            self._process.stop(grace)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)
        self.stop(grace=0)

    def freeze(self) -> None:
        """Leave its connections open and unanswered, as a hung machine does."""
        if self._process and self.running and not self._frozen:
            self._signal(signal.SIGSTOP)
            os.waitpid(self._process.pid, os.WUNTRACED)  # its threads answer until they are stopped
            self._frozen = True

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)
        self._frozen = False

    def failure(self, what: str) -> BrokerError:
        log = self.log.read_text(errors="replace")
        causes = re.findall(r"(?:Exception|Error): (.+)", log) or log.splitlines()[-1:]
        status = self._process and self._process.returncode
        cause = causes[-1] if causes else f"exit status {status}"
        return BrokerError(f"the local Kafka on {self.address} {what}: {cause[:400]}")

    def _signal(self, number: signal.Signals) -> None:
        if self._process:
            self._process.send_signal(number)

    def _run(self, *arguments: str) -> Child:
        with self.log.open("wb") as log:
            self._process = Child([*self._java, *arguments], self._scratch, stdout=log, stderr=log)
        return self._process


def _escaped(value: str) -> str:
    """A value as Java's properties files spell it."""
    units = memoryview(value.encode("utf-16")).cast("H")[1:]
    return "".join(
        chr(unit) if 32 <= unit < 127 and chr(unit) != "\\" else f"\\u{unit:04x}" for unit in units
    )
