"""Whether the chains' error bars can be trusted."""
