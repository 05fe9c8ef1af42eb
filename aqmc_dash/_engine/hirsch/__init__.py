"""All that the engine knows of on-site U, whose Hubbard-Stratonovich field has two values (Hirsch, PRB 28, 4059).

`_model/interaction.py` gives the decoupling. The rest of the engine holds the fields, but reads and changes them only
through these operations. Another kind of term would offer the same ones, in a folder beside this.

    factors.py        field_factors, scalar_phase                 the field's part of a slice, and of the weight
    flips.py          update_density_matrix                       one visit to a slice
    orbital_flips.py  update_orbitals                             the same for a Slater trial
    line_flips.py     draw_line, flip_line, log_weight            a global move
    bridge.py         open_bridge, close_bridge, mean_flip_ratio  the configuration that is measured
    layer_factors.py  layer_factors, layer_slope, layer_scalars   the derivatives of a variational state
    flip_space.py     new_flip_space                              their memory
"""
