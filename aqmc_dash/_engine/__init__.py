"""The sampler, in numba. It knows arrays only."""
