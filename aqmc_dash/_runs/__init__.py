"""Background simulations: chains, warm-up, scheduling, and the programs built on them."""
