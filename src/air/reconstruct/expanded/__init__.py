"""Rational functions reconstructed from probes over finite fields."""
