"""Algorithm 1 on a fibre."""

from lswlib.fibre.stream import StreamMethod


class WindowMethod(StreamMethod):
    name = "window"
