"""The entropy and the specific heat, from a DQMC scan over beta."""
