"""The variables that the variational method adds to a result."""

VARIATIONAL_MEANINGS = {
    "steps": "the variational state's rows (h, t), from the trial state outwards",
    "layers": "number of rows of steps with t > 0",
    "choices": "what the variational method chose, and why",
    "relaxation_time": "time of true projection that follows the optimised layers",
    "compared_parameters": "the changes that give the runner-up, as JSON",
    "chosen_parameters": "the parameters that the optimisation found, as JSON",
    "optimisation_energy": "energy of the leading trial state in each round of the optimisation; not a result",
    "optimisation_sign": "sign of the leading trial state in each round of the optimisation",
    "optimisation_layers": "number of layers in each round of the optimisation",
    "optimisation_trial": "the leading trial state in each round of the optimisation",
    "optimisation_steps": "rows (h, t) after each round of the optimisation",
    "optimisation_state": "what a stopped optimisation needs to go on, as JSON",
}
