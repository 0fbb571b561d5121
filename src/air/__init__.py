"""Reduce Feynman integrals to master integrals."""
