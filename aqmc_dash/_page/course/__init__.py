"""Ready-made settings: the lessons, the paper's systems and example models."""
