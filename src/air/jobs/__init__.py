"""What the commands and the Python API do, free of any user interface."""
