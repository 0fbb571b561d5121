"""The singularities that no dimension regulates, for which `soundness.py` tests each sector."""
