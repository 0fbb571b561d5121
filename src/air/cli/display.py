"""Moved to air.display."""

from air.display import Display

__all__ = ["Display"]
