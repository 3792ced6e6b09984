"""Old import path."""

from lswlib.files.joining.placing import *  # noqa: F403
