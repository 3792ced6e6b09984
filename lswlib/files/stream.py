"""Old import path."""

from lswlib.files.source import *  # noqa: F403
