"""The fast way: pilot, tape and melter, from a topology and its targets to a table."""
