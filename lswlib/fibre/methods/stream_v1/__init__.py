"""Version 1 of the `stream` method, kept so that stored models give the same bits."""
