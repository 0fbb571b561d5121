"""Sampled melting into partial fractions: their outlines at one value of d, and then their numbers."""
