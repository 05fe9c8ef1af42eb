"""What is done with the sampler: single runs, tuning, scans, optimisation and their checkpoints."""
