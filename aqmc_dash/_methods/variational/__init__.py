"""The search for the trial state and the steps with the lowest energy. Start reading at `variational_method.py`."""
