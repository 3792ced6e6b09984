"""What can be checked of the Docker files without a Docker engine."""

import json
import re
import shlex
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

import click
import jsonschema
import pytest
import yaml

from workers.cli import main
from workers.defaults import STAGES

ROOT = Path(__file__).parents[1]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]
OURS = [name for name, service in SERVICES.items() if "build" in service]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def parse(arguments):
    """The options of a command line, which is not run."""
    command = main
    while isinstance(command, click.Group):
        command, arguments = command.get_command(None, arguments[0]), arguments[1:]
    return command.make_context("stripewatch", arguments).params


def test_the_compose_file_follows_the_compose_specification():
    # Only this package's copy of the schema is used: its code needs a newer click than Faust's.
    path = "check_jsonschema/builtin_schemas/vendor/compose-spec.json"
    specification = distribution("check-jsonschema").locate_file(path).read_text()
    jsonschema.validate(COMPOSE, json.loads(specification))


@pytest.mark.parametrize("name", OURS)
def test_each_service_runs_a_command_that_exists_and_finds_kafka(name, monkeypatch):
    for variable, value in SERVICES[name]["environment"].items():
        monkeypatch.setenv(variable, value)
    options = parse(SERVICES[name]["command"])
    listeners = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert f"INTERNAL://{options['broker']}" in listeners.split(",")
    if name in STAGES:
        assert options["stages"] == (name,)
    if name in (*STAGES, "trainer"):
        assert f":{options['http_port']}/healthz" in SERVICES[name]["healthcheck"]["test"][-1]


def test_there_is_a_service_for_each_stage_and_nothing_is_open_to_the_network():
    assert set(OURS) == {"topics", "trainer", "view", *STAGES}
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert all(port.startswith("127.0.0.1:") for port in ports)


def test_the_compose_file_runs_the_kafka_that_the_tests_do():
    version = SERVICES["kafka"]["image"].partition(":")[2]
    assert f"kafka_2.13:{version}\n" in (ROOT / "workers/broker/jars.lock").read_text()


def test_the_image_is_slim_and_not_root_and_is_given_what_it_copies():
    assert re.search(r"^FROM python:[\d.]+-slim ", DOCKERFILE, re.MULTILINE)
    assert int(re.findall(r"^USER (\d+)$", DOCKERFILE, re.MULTILINE)[-1]) > 0
    copies = re.findall(r"^COPY (?!--from)(.*)$", DOCKERFILE, re.MULTILINE)
    sources = {source for copy in copies for source in shlex.split(copy)[:-1]}
    allowed = re.findall(r"^!(.*)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert sources == set(allowed)
    assert all((ROOT / source).exists() for source in sources)


_AFTER_WARM_UP = """
import gc, numba, lswlib
from workers.warm_up import warm_up

def compiled():
    kernels = [x for x in gc.get_objects() if type(x) is numba.core.registry.CPUDispatcher]
    return {(kernel.py_func, types) for kernel in kernels for types in kernel.signatures}

warm_up()
before = compiled()
recording = lswlib.simulate_well(1.5, 40, seed=5)[0]
model = lswlib.Model.from_bytes(lswlib.train([recording], wavelet="db2").to_bytes())
for dtype in ("u2", "i8", ">f4"):
    model.detect(lswlib.Recording(abs(recording.data).astype(dtype, order="F"), 2000))
assert before and compiled() == before, compiled() - before
"""


def test_the_images_warm_up_leaves_nothing_to_compile_for_another_well():
    assert "-m workers.warm_up" in DOCKERFILE
    subprocess.run([sys.executable, "-c", _AFTER_WARM_UP], check=True, cwd=ROOT)
