"""Today's commands take over a pipeline of the release that stopped with a stripe open."""

import json

from tests.released import RELEASE, pipeline
from tests.released.interface import json_keys
from tests.released.pipeline import END, STOPPED_AT, WELLS, records, stripewatch
from tests.released.schemas import block_violations, event_violations
from tests.support import wait_until

# From the release's own worker, when it carried on from the same place.
EXPECTED = json.loads((RELEASE / "pipeline.json").read_text())


def test_a_worker_resumes_and_the_old_and_new_records_pass_the_audit(bare_connection, start_worker):
    connection = bare_connection
    pipeline.restore(connection)
    last_events = {record.key(): record.value() for record in records(connection, "stripes")}
    assert [json.loads(event)["event"] for event in last_events.values()] == ["opened", "opened"]

    worker = start_worker("--quiet-after", "3600")
    pipeline.feed(connection, STOPPED_AT, END)
    pipeline.wait_for_the_end(connection)
    worker.wait_ready()
    assert set(EXPECTED["worker"]) - pipeline.worker_routes(worker) == set()
    assert worker.stop() == 0
    assert pipeline.published(connection) == EXPECTED["published"]
    assert records(connection, "rejected") == []

    for topic in ("coefficients", "coherence", "probabilities"):
        assert not any(block_violations(record.value()) for record in records(connection, topic))
    assert not any(event_violations(r.headers(), r.value()) for r in records(connection, "stripes"))

    for name in WELLS:
        report = json.loads(stripewatch(connection, "audit", "--well", name, "--report", "-"))
        assert report["match"]
        assert report["stripes"]["records"] == len(EXPECTED["published"][name]["events"])
        assert set(EXPECTED["audit"]) - json_keys(report) == set()

    with pipeline.view(connection) as routes:
        wait_until(lambda: routes() >= set(EXPECTED["view"]), "the view to give all that it gave")
