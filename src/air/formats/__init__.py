"""Topologies and targets in, tables out."""
