"""Numerical values of integrals, by auxiliary mass flow (Liu, Ma and Wang, arXiv:1711.09572, 2107.01864)."""
