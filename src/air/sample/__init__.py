"""A trace at many points."""
