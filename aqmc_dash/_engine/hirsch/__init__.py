"""The operations of ../decoupling.py for on-site U alone, whose field has two values (Hirsch, PRB 28, 4059).

factors.py        multiply, cross, scalar_phase               the field's part of a slice, and of the weight
flips.py          update_density_matrix                       one visit to a slice
orbital_flips.py  update_orbitals                             the same for a Slater trial
line_flips.py     draw_line, flip_line, log_weight            a global move
bridge.py         open_bridge, close_bridge, mean_flip_ratio  the configuration that is measured
layer_factors.py  push_forward, pull_back, layer_scalars      the derivatives of a variational state
flip_space.py     new_flip_space                              their memory
"""
