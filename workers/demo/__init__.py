"""The whole product in one command: wells, a broker, a worker, and the results."""
