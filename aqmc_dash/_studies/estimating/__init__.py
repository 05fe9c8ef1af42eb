"""Any function of results, with its jackknife error, its average over twists and its limits."""
