# Kafka, the topics, one worker for each stage, the trainer and the live view, on one machine.
#
#   docker compose up --build --detach
#   stripewatch feed well.npz --well A-12             # the view is on http://127.0.0.1:8765
#   docker compose up --detach --scale transform=2    # more workers share the wells

name: stripewatch

x-stripewatch: &stripewatch
  build: .
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    STRIPEWATCH_BROKER: kafka:19092
    STRIPEWATCH_HTTP_HOST: 0.0.0.0
    STRIPEWATCH_HTTP_PORT: "6066"

x-service: &service
  <<: *stripewatch
  restart: unless-stopped
  depends_on:
    topics: { condition: service_completed_successfully }

x-monitored: &monitored
  <<: *service
  stop_grace_period: 30s
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as web; web.urlopen("http://127.0.0.1:6066/healthz", timeout=5)
    interval: 10s
    start_period: 30s

services:
  kafka:
    image: apache/kafka:4.1.2
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # One broker can hold only one copy.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]
      interval: 30s
      timeout: 20s
      start_period: 2m

  topics:
    <<: *stripewatch
    command: [topics, create]
    depends_on:
      kafka: { condition: service_healthy }

  transform:
    <<: *monitored
    command: [worker, --stage, transform]
  coherence:
    <<: *monitored
    command: [worker, --stage, coherence]
  classify:
    <<: *monitored
    command: [worker, --stage, classify]
  segment:
    <<: *monitored
    command: [worker, --stage, segment]

  trainer:
    <<: *monitored
    command: [trainer]

  view:
    <<: *service
    command: [view, --host, 0.0.0.0, --port, "8765"]
    ports: ["127.0.0.1:8765:8765"]

volumes:
  kafka:
