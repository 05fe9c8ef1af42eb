"""One set of parameters, as a short list of stages. Start reading at `point.py`."""
