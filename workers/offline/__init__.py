"""The commands that work on files alone: simulate, train, detect and clean."""
