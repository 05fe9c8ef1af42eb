"""Figures: pure functions from Datasets to HoloViews objects, for the page, the notebook and the paper.

`look`, `labels` and `chart` are light. The other modules load HoloViews and matplotlib, which takes a second.
"""
