"""A reduction as a chain of substitutions whose coefficients stay small."""
