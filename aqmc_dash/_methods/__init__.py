"""The ways to find the estimates of one point. Start reading at `method.py`."""
