"""`stripewatch topics create`, and the settings that every client shares."""

import pytest
from confluent_kafka.admin import ConfigResource

from lswlib.core.errors import InputError
from lswlib.kafka.connection import Connection
from tests.pipeline.support import stripewatch
from workers.kafka.topics import state_topic, topic_names
from workers.pipeline.aiokafka_settings import check_client_settings


def test_topics_are_made_once_and_drift_is_reported(bare_connection):
    def create(*options):
        return stripewatch(bare_connection, "topics", "create", *options)

    def setting(topic, name):
        resource = ConfigResource(ConfigResource.Type.TOPIC, topic)
        return admin.describe_configs([resource])[resource].result()[name].value

    admin, topics = bare_connection.admin(), bare_connection.topics
    made = create("--partitions=2", "--retention-hours=3")
    assert made.stdout.split()[::2] == topic_names(bare_connection)
    assert set(made.stdout.split()[1::2]) == {"created"}
    assert setting(topics.raw[0], "retention.ms") == "10800000"
    for compacted in (topics.models, state_topic(bare_connection, "segment")):
        assert setting(compacted, "cleanup.policy") == "compact"

    again = create("--retention-hours=3", "--strict")
    assert (again.exit_code, set(again.stdout.split()[1::2])) == (0, {"exists"})
    drifted = create("--partitions=5", "--strict")
    assert drifted.exit_code == 1
    assert "partitions is 2, not 5; retention.ms is 10800000, not 86400000" in drifted.stdout


def test_a_connection_survives_the_environment_and_hides_its_password(monkeypatch):
    connection = Connection(
        "a:1,b:2",
        prefix="x",
        raw_topics=("p", "q"),
        tls=True,
        sasl_username="u",
        sasl_password="s3cret",
        client_settings={"client.id": "it's, north", "ssl.key.password": "s3cret"},
    )
    for name, value in connection.environment().items():
        monkeypatch.setenv(name, value)
    assert Connection.from_env() == connection
    assert "s3cret" not in repr(connection)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"broker": "user:s3cret@host:99999"}, "'host:99999' is not HOST:PORT"),
        ({"prefix": "a b"}, "cannot name a topic"),
        ({"tls_ca": "absent.pem"}, "does not exist"),
        ({"sasl_username": "u"}, "given together"),
        ({"sasl_mechanism": "OAUTHBEARER"}, "a token URL or a token file"),
        ({"sasl_mechanism": "OAUTHBEARER", "oauth_token_url": "file:///x"}, "must be http"),
        ({"client_settings": "acks=0"}, "the guarantee rests on it"),
        ({"client_settings": "topic.partitioner=random"}, "the guarantee rests on it"),
        ({"client_settings": "bootstrap.servers=a:1"}, "use --broker"),
        ({"client_settings": "linger.ms 5"}, "NAME=VALUE"),
        ({"client_settings": "client.id='open"}, "No closing quotation"),
        ({"client_settings": "socket.timeout.ms=soon"}, "whole number"),
    ],
)
def test_wrong_settings_are_named(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        Connection(**settings)


def test_a_client_setting_that_would_be_lost_is_refused():
    with pytest.raises(InputError, match=r"linger\.msec"):
        Connection(client_settings="linger.msec=5").producer()
    with pytest.raises(InputError, match="cannot follow the client setting ssl"):
        check_client_settings(Connection(client_settings="ssl.keystore.location=keys.p12"))
