"""Training the `window` method."""
