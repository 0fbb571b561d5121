"""Straight-line programs, and their evaluation to rational functions."""
