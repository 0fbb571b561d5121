"""The reduction directory; nothing else knows its paths."""
