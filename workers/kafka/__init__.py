"""What the commands keep on Kafka and ask of it: topics, their metadata, offsets and models."""
