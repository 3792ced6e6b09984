"""The live, read-only page."""

from workers.view.server import LiveView

__all__ = ["LiveView"]
