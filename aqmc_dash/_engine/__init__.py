"""Determinant quantum Monte Carlo, in numba (Blankenbecler, Scalapino and Sugar, PRD 24, 2278). It knows arrays only.

The time axis has L = 2M slices, with the trial state at both ends and the measurement point in the middle. Slice l is
a kinetic step E followed by the factor V_l of the Hubbard-Stratonovich fields. The working matrix is the
one-body density matrix rho[j, i] = <c+_i c_j>, taken just after V_l. The Green function is G = 1 - rho. Every array
that has a spin axis holds only the spins that are computed: one, where symmetry gives the other.

Start reading at sweep.py.
"""
