"""The live view: its server, and the page in a real browser."""

import http.client
import json
import shutil
import socket
from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from lswlib.core.errors import InputError
from lswlib.data.blocks import ProbabilityBlock, RawBlock, Stripe
from lswlib.data.span import Span
from lswlib.fibre.stages.segment import Segment
from tests.downstream.support import (
    START_NS,
    assign,
    cut,
    offline,
    publish_all,
    publish_raw,
    publish_results,
    publish_summaries,
    summarised,
)
from tests.support import unavailable, wait_until
from workers.view import LiveView
from workers.view.scrolling import COLUMNS, Waterfall

_OFFLINE = ["background-networking", "component-update", "sync", "quic", "gpu"]
# For each column of the chart, the share of its pixels that are in a colour.
_SHARES = """([red, green, blue]) => {
  const chart = document.getElementById("chart");
  const { width, height } = chart;
  const { data } = chart.getContext("2d").getImageData(0, 0, width, height);
  const shares = Array(width).fill(0);
  for (let at = 0; at < data.length; at += 4) {
    const distance = Math.hypot(data[at] - red, data[at + 1] - green, data[at + 2] - blue);
    if (data[at + 3] && distance < 60) shares[(at / 4) % width] += 1 / height;
  }
  return shares;
}"""
ORANGE, HATCHING, DARK_BLUE = (255, 122, 89), (135, 119, 67), (20, 50, 100)


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        unavailable("there is no Chromium on PATH")
    flags = ["--no-first-run", *(f"--disable-{feature}" for feature in _OFFLINE)]
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@pytest.fixture
def page(browser):
    """A page that must raise no error, and ask nothing of any other host."""
    page, errors, hosts = browser.new_page(), [], set()
    page.on("pageerror", errors.append)
    page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    yield page
    page.close()
    assert (errors, hosts) == ([], {"127.0.0.1"})


@pytest.fixture(scope="module")
def view(run):
    with LiveView(run.connection, port=0) as view:
        yield view


def request(view, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(view.url).netloc, timeout=60)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


def test_the_page_shows_a_well_with_its_stripes_and_its_gap(page, view, run, models):
    stripes = [r for r in run.results if isinstance(r, Stripe) and r.closed_by]
    page.goto(view.url)
    page.get_by_role("link", name=run.well).click()
    expect(page.locator("#events tr")).to_have_count(len(stripes))
    expect(page.locator("#events tr").first).to_contain_text(stripes[-1].start_time[11:23])
    strengths = page.locator("#events .strength").all_text_contents()[::-1]
    assert list(map(float, strengths)) == pytest.approx([s.strength_db for s in stripes], abs=0.051)
    expect(page.locator("#state")).to_have_text("unknown: end of stream")
    expect(page.locator("#model")).to_have_text(models[1].id)
    expect(page.locator("#age")).to_contain_text("ago")

    def columns(colour):
        """As `_SHARES`, within the axes, which span the stream's 24,000 samples."""
        return np.array(page.evaluate(_SHARES, colour))[62:-10]

    wait_until(lambda: (columns(DARK_BLUE) > 0.4).mean() > 0.7, "the waterfall")
    expect(page.locator("#recorded")).to_have_text("2025-03-01 06:00:12.000")
    outlined, hatched = columns(ORANGE), columns(HATCHING)
    scale = len(outlined) / 24_000
    for stripe in stripes:
        edge = round(stripe.start_sample * scale)
        assert outlined[max(edge - 4, 0) : edge + 2].max() > 0.05
    assert (outlined > 0.05).mean() < 0.1
    assert hatched[round(12_040 * scale) : round(12_220 * scale)].min() > 0


def test_the_page_follows_a_stream_and_shows_names_as_text(page, connection, recording, models):
    name = '<img src=x onerror="alert(1)"> & #1?'
    with LiveView(connection, port=0, seconds=2) as view:
        page.goto(view.url)
        expect(page.locator("#empty")).to_be_visible()
        assign(connection, name, models[0])
        expect(page.locator("#rows .name")).to_have_text(name)
        expect(page.locator("main img")).to_have_count(0)
        page.get_by_role("link", name="onerror").click()
        expect(page.locator("#state")).to_have_text("waiting")

        blocks = cut(recording, 0, 8000)
        results = offline([(block, models[0]) for block in blocks])
        opened = next(n for n, result in enumerate(results) if isinstance(result, Stripe))
        publish_raw(connection, name, blocks[:16])
        publish_results(connection, name, results[: opened + 1])
        expect(page.locator("#events tr")).to_contain_text(["still open"])
        expect(page.locator("#recorded")).to_have_text("2025-03-01 06:00:02.000")
        publish_raw(connection, name, blocks[16:])
        publish_results(connection, name, results[opened + 1 :])
        expect(page.locator("#events tr").last).to_contain_text("ended")
        expect(page.locator("#recorded")).to_have_text("2025-03-01 06:00:04.000")

        publish_all(connection, "B-7", [(blocks[0], None)])
        page.get_by_role("link", name="B-7").click()
        expect(page.locator("#state")).to_have_text("unknown: no model")
        page.get_by_role("link", name="onerror").click()
        expect(page.locator("#name")).to_have_text(name)
        expect(page.locator("#wells img, main img")).to_have_count(0)
    expect(page.locator("#problem")).to_contain_text("does not answer")


def test_the_page_opens_on_the_field_with_the_most_striped_well_first(page, connection):
    clock = Span(0, 0, START_NS, 10.0, 64)

    def publish(name, minutes, stripes, summarise=True):
        """Stripes are (start, end, strength), on half of the channels."""
        probability = np.zeros(round(600 * minutes), np.float32)
        for start, end, _ in stripes:
            probability[start:end] = 1
        evidence = np.tile(np.float16([9, -9]), (len(probability), 1))
        kinds = np.ones((len(probability), 1), np.float32)
        block = ProbabilityBlock(
            clock.at(0, len(probability)),
            "0" * 16,
            1,
            probability,
            ("stripe",),
            kinds,
            (0, 32, 64),
            evidence,
        )
        strengths = {start: strength for start, _, strength in stripes}
        results = [block] + [
            replace(stripe, strength_db=strengths[stripe.start_sample], became_background=False)
            for stripe in Segment().push(block)
        ]
        publish_results(connection, name, results)
        publish_summaries(connection, name, summarised(results) if summarise else [])

    publish("A calm", 2.5, [])
    publish("B some", 2.5, [(100, 130, 4.0), (1300, 1330, 12.5)])
    publish("C worst", 70, [(0, 6000, 30.0), (7000, 11_000, 6.0), (20_000, 23_200, 9.25)])
    with LiveView(connection, port=0) as view:
        page.goto(view.url)
        expect(page.locator("#rows .name")).to_have_text(["C worst", "B some", "A calm"])
        expect(page.locator("#rows td.striped")).to_have_text(["10.0%", "2.0%", "0.0%"])
        expect(page.locator("#rows .count")).to_have_text(["2", "2", "0"])
        expect(page.locator("#rows .strongest")).to_have_text(["9.3", "12.5", "\N{EN DASH}"])
        expect(page.locator("#well")).to_be_hidden()

        publish("D new", 0.5, [(0, 150, 3.0)], summarise=False)
        expect(page.locator("#rows .name")).to_have_text(["D new", "C worst", "B some", "A calm"])
        page.get_by_role("link", name="B some").click()
        expect(page.locator("#events .strength")).to_have_text(["12.5", "4.0"])
        expect(page.locator("#field")).to_be_hidden()
        page.get_by_role("link", name="Whole field").click()
        expect(page.locator("#rows tr")).to_have_count(4)


def test_a_server_on_every_address_still_checks_the_host(run):
    with LiveView(run.connection, "0.0.0.0", 0) as view:
        view.url = view.url.replace("0.0.0.0", "127.0.0.1")
        for host in ("example.test", "example.test:8765", "localhost.example.test", "[", ""):
            assert request(view, "/api/wells", Host=host)[0] == 403
        for host in ("localhost:8765", "192.0.2.7:8765", "[2001:db8::7]:80", socket.gethostname()):
            assert request(view, "/api/wells", Host=host)[0] == 200


def test_further_host_names_can_be_allowed(run):
    with LiveView(run.connection, port=0, allowed_hosts=["Wells.Example.test"]) as view:
        assert request(view, "/", Host="wells.example.test:443")[0] == 200
        assert request(view, "/", Host="192.0.2.7")[0] == 403
        assert "--allow-host" in request(view, "/", Host="example.test")[1]


def test_the_server_only_reads_and_only_for_this_machine(view):
    assert view.url.startswith("http://127.0.0.1:")
    wait_until(lambda: json.loads(request(view, "/api/wells")[1])["wells"], "the well")
    assert request(view, "/api/wells", "POST")[0] == 405
    assert request(view, "/api/well?name=nobody")[0] == 404
    assert request(view, "/server.py")[0] == 404
    assert request(view, "/", Host="localhost:8765")[0] == 200
    assert request(view, "/", Host="example.test")[0] == 403


def test_a_port_that_is_taken_is_named(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"cannot serve on 127.0.0.1 port {port}"):
            LiveView(run.connection, port=port)


def test_the_waterfall_keeps_a_brief_burst_and_only_the_latest_seconds():
    rng, waterfall = np.random.default_rng(0), Waterfall(20 * 10**9)
    clock = Span(0, 0, 0, 2000.0, 8)
    for start in range(0, 120_000, 1000):
        data = rng.standard_normal((1000, 8))
        data[500:502] += 50 * (start == 100_000)
        data[:, 0] = np.nan
        waterfall.add_raw(RawBlock(clock.at(start, start + 1000), data))
    picture = waterfall.picture(40 * 10**9, 60 * 10**9)
    bright = np.flatnonzero((picture[1:] > 200).all(axis=0))
    assert len(waterfall.pieces) <= 41
    assert bright == pytest.approx(np.full(len(bright), COLUMNS * 10.25 / 20), abs=2)
    assert len(bright)
    assert not picture[0].any()
