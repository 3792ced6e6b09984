"""Training the `stream` method."""
