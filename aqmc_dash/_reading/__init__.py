"""Reading text and tables of numbers. This layer knows no parameter by name."""
