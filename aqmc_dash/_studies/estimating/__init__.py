"""Any function of results, with its jackknife error."""
