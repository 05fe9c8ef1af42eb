"""Keeping compiled code on disk between runs. Editing this folder does not recompile the engine."""
