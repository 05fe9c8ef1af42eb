"""The exact solver for a few sites, which samples nothing."""
