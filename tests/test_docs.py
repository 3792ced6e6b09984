"""Runs each page's `sh` and `python` examples, in order, in a folder and on topics of its own.

A shell line that ends in `&` runs until the page ends. `console` blocks are not run.
"""

import contextlib
import os
import re
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NEEDS_KAFKA = re.compile(r"stripewatch (topics|worker|feed|model)|RawProducer|MaskClient")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, request):
    examples = EXAMPLE.findall(page.read_text())
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    if any(NEEDS_KAFKA.search(code) for _, code in examples):
        connection = request.getfixturevalue("bare_connection")
        environment |= {
            "STRIPEWATCH_BROKER": connection.broker,
            "STRIPEWATCH_PREFIX": connection.prefix,
        }
    for folder in ("examples", "benchmarks"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    log = tmp_path / "output.log"
    with contextlib.ExitStack() as stack, log.open("wb") as output:
        for language, code in examples:
            program = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
            process = subprocess.Popen(
                [*program, "-c", code],
                cwd=tmp_path,
                env=environment,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
            stack.callback(end_group, process.pid)
            assert process.wait(240) == 0, f"{code}\n{log.read_text()[-3000:]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_reference_is_current():
    generator = runpy.run_path(ROOT / "docs" / "make_api.py")
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"](), "run `make api`"


def end_group(leader):
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)
