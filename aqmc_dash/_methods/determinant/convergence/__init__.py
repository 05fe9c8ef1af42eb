"""The states that are sampled beside a projected one, to see how far it has converged."""
