"""A user's own observables. Only a run that has some compiles this."""
