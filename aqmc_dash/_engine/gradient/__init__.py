"""Derivatives of the weight and of the local energy with respect to a variational state's parameters."""
