"""Integrals and their order, templates, zero sectors, symmetries and seeds."""
