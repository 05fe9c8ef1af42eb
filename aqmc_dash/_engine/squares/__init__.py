"""The operations of ../decoupling.py for any interaction, with one field for each square of `_model/squares.py`.

    stages.py          multiply, cross                             V_l as a product of stages
    square_weights.py  change_ratio, scalar_phase, log_weight      what one field does to the weight
    square_updates.py  update_density_matrix                       one visit to a slice
    square_bridge.py   open_bridge, close_bridge, mean_flip_ratio  the configuration that is measured
    square_layers.py   pull_back, layer_scalars                    the derivatives of a variational state
    blocks.py          new_block_space                             the blocks of the delayed updates, and their memory

A Slater trial carries rho here, and not its orbitals, since each stage would need its own copy of those.
"""
