"""The public functions and classes, which `air/__init__.py` loads on first use. The commands call these."""
