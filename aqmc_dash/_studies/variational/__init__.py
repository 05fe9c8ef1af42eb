"""The two stages in which the variational method finds its trial state, its depth and its steps."""
