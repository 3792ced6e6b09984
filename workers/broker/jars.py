"""Kafka's jars: fetched once into the user's cache, and checked against pinned hashes."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from lswlib.core.errors import BrokerError
from workers.process.children import Child

_LOCK = Path(__file__).with_name("jars.lock")
_COPY_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:2.8:copy-dependencies"
_DOWNLOAD_SECONDS = 600


@dataclass(frozen=True)
class Jar:
    sha256: str
    group: str
    artifact: str
    version: str

    @property
    def name(self) -> str:
        return f"{self.artifact}-{self.version}.jar"

    def is_in(self, folder: Path) -> bool:
        path = folder / self.name
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def pinned_jars() -> list[Jar]:
    rows = (line.split() for line in _LOCK.read_text().splitlines() if not line.startswith("#"))
    return [Jar(sha256, *coordinate.split(":")) for sha256, coordinate in rows]


def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("STRIPEWATCH_CACHE_DIR") or Path(home, "stripewatch"), "kafka")


def class_path() -> str:
    """Java's class path for Kafka, after fetching any jar that is missing or damaged."""
    folder, jars = cache_folder().resolve(), pinned_jars()
    if missing := [jar for jar in jars if not jar.is_in(folder)]:
        print(f"Fetching Apache Kafka (45 MB, once) into {folder}", file=sys.stderr)
        _fetch(missing, folder)
    return os.pathsep.join(str(folder / jar.name) for jar in jars)


def _fetch(jars: list[Jar], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        staging = Path(name)
        # Maven comes first because it honours a site's mirror and proxy settings.
        download = _download_with_maven if shutil.which("mvn") else _download_with_jgo
        download(jars, staging)
        for jar in jars:
            if not jar.is_in(staging):
                raise BrokerError(f"the downloaded {jar.name} does not match its pinned SHA-256")
            (staging / jar.name).replace(folder / jar.name)


def _download_with_maven(jars: list[Jar], folder: Path) -> None:
    dependencies = "".join(
        f"<dependency><groupId>{jar.group}</groupId><artifactId>{jar.artifact}</artifactId>"
        f"<version>{jar.version}</version><exclusions><exclusion><groupId>*</groupId>"
        "<artifactId>*</artifactId></exclusion></exclusions></dependency>"
        for jar in jars
    )
    (folder / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>stripewatch</groupId>"
        "<artifactId>broker</artifactId><version>1</version>"
        f"<dependencies>{dependencies}</dependencies></project>"
    )
    log = folder / "maven.log"
    with log.open("wb") as output:
        command = ["mvn", "--batch-mode", "--quiet", _COPY_GOAL, "-DoutputDirectory=."]
        maven = Child(command, cwd=folder, stdout=output, stderr=output)
    try:
        if maven.wait(_DOWNLOAD_SECONDS) == 0:
            return
        errors = [line for line in log.read_text(errors="replace").splitlines() if "ERROR" in line]
        cause = errors[0].rpartition("ERROR]")[2].strip()[:400] if errors else "it gave no reason"
    except subprocess.TimeoutExpired:
        cause = f"no result after {_DOWNLOAD_SECONDS} s"
    finally:
        maven.stop()
    raise BrokerError(f"Maven could not download Kafka; is this machine offline? ({cause})")


def _download_with_jgo(jars: list[Jar], folder: Path) -> None:
    try:
        from jgo.maven import MavenContext
    except ImportError:
        raise BrokerError(
            "downloading Kafka needs Maven on PATH, or run `pip install jgo`"
        ) from None
    maven = MavenContext(repo_cache=folder / "repository")

    def download(jar: Jar) -> None:
        artifact = maven.project(jar.group, jar.artifact).at_version(jar.version).artifact()
        artifact.resolve().replace(folder / jar.name)

    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(download, jars))
    except (OSError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:400]
        raise BrokerError(f"cannot download Kafka; is this machine offline? ({cause})") from None
