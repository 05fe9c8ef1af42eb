"""DQMC, AQMC and the projector: Markov chains over the auxiliary field. Start reading at `determinant_method.py`."""
