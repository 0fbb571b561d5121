"""Numerical integration over Feynman parameters, which checks a reduction without any IBP identity."""
