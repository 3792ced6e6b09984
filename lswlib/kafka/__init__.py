"""Kafka clients for the software that feeds the pipeline and for the services that read it."""
