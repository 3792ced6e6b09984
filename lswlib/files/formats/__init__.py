"""Old import path."""

from lswlib.files.folders import *  # noqa: F403
