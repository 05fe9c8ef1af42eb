"""Correlations in imaginary time, and the susceptibilities, gaps and spectra that follow from them."""
