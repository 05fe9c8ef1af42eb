"""The names of the sums that samplers add to and that the analysis reads, and their places in a row."""
