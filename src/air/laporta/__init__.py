"""The eliminator of hep-ph/0404258 and its two masks."""
