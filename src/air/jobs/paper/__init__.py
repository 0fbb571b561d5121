"""The steps of hep-ph/0404258."""
