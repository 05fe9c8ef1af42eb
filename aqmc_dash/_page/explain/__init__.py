"""Sentences that are computed from a result: who wins a comparison, and why an energy lies off a line."""
