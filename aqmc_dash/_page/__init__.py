"""The dashboard. It reads Datasets and computes no physics."""
