"""Rational functions on python-flint: arithmetic, the one expression parser, and printing."""
