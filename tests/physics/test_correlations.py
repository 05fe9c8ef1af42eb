"""Every correlation over the whole plane: against free fermions, and against operators in Fock space."""

import functools
import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply
from scipy.special import expit
from support import assert_agrees, run


@pytest.mark.parametrize("method", ["dqmc", "aqmc", "projector"])
def test_free_fermions_are_exact(method):
    result = run(nx=6, ny=4, U=0, mu=-0.3, t_y=0.8, t_prime=-0.2, twist_x=0.3, method=method, beta=3, beta_trial=2)
    kx, ky = np.meshgrid(np.pi * result.kx, np.pi * result.ky, indexing="ij")
    band = -2 * np.cos(kx) - 1.6 * np.cos(ky) + 0.8 * np.cos(kx) * np.cos(ky)
    filled = expit(-(3 if method == "dqmc" else 5) * (band + 0.3))
    np.testing.assert_allclose(result.n_k, filled, atol=1e-9)
    assert result.energy == pytest.approx(2 * (band * filled).mean(), abs=1e-9)
    green = (filled * np.exp(1j * (2 * kx + ky))).mean()
    assert result.green.sel(dx=2, dy=1) == pytest.approx(green.real, abs=1e-9)
    assert result.spin_zz.sel(dx=2, dy=1) == pytest.approx(-(abs(green) ** 2) / 2, abs=1e-9)
    assert result.charge_structure.sel(qx=0, qy=0) == pytest.approx(2 * (filled * (1 - filled)).mean(), abs=1e-9)
    assert result.sign == pytest.approx(1) and result.energy_err == 0 and (result.spin_zz_err == 0).all()


def test_a_ladder_matches_operators_in_fock_space():
    """3x2, periodic along x, with four electrons from a Slater trial."""
    sites, steps, u = list(itertools.product(range(3), range(2))), 6, 4.0
    lower, parity = sparse.csr_array([[0.0, 1], [0, 0]]), sparse.csr_array([[1.0, 0], [0, -1]])
    strings = ([parity] * k + [lower] + [sparse.eye_array(2)] * (11 - k) for k in range(12))
    modes = [functools.reduce(lambda a, b: sparse.kron(a, b, "csr"), string) for string in strings]
    up, down = dict(zip(sites, modes[:6], strict=True)), dict(zip(sites, modes[6:], strict=True))

    def moved(site, dx, dy):
        place = ((site[0] + dx) % 3, site[1] + dy)
        return place if place in sites else None

    bonds = [(i, j) for i in sites for j in (moved(i, 1, 0), moved(i, 0, 1)) if j]
    kinetic = -sum(c[i].T @ c[j] + c[j].T @ c[i] for c in (up, down) for i, j in bonds)
    n_up, n_down = ({i: c[i].T @ c[i] for i in sites} for c in (up, down))
    doubles = sum(n_up[i] @ n_down[i] for i in sites).diagonal()
    state = np.eye(4096)[0]
    for c, rung_sign in itertools.product((up, down), (1, -1)):  # the two lowest orbitals
        state = sum(rung_sign ** i[1] * c[i].T for i in sites) @ state
    for step in range(1, steps + 1):
        state = expm_multiply(-0.05 * kinetic, state) * np.exp(-0.1 * u * step / steps * doubles)
        state = expm_multiply(-0.05 * kinetic, state)
    state /= np.linalg.norm(state)

    def singlet(i, dx, dy):
        j = moved(i, dx, dy)
        return None if j is None else up[i] @ down[j] - down[i] @ up[j]

    number = {i: n_up[i] + n_down[i] for i in sites}
    operators = {
        "green": up,
        "spin_zz": {i: (n_up[i] - n_down[i]) / 2 for i in sites},
        "spin_xx": {i: (up[i].T @ down[i] + down[i].T @ up[i]) / 2 for i in sites},
        "density_up": n_up,
        "density_density": {i: number[i] - state @ number[i] @ state * sparse.eye_array(4096) for i in sites},
        "pair_s": {i: up[i] @ down[i] for i in sites},
        "pair_x": {i: singlet(i, 1, 0) for i in sites},
        "pair_y": {i: singlet(i, 0, 1) for i in sites if moved(i, 0, 1)},
        "pair_d": {i: singlet(i, 1, 0) - singlet(i, 0, 1) for i in sites if moved(i, 0, 1)},
    }
    result = run(nx=3, ny=2, U=u, density=2 / 3, beta=1.2, ramp="linear", beta_trial="inf", sweeps=20000)
    for (name, at), dx, dy in itertools.product(operators.items(), result.dx.values, result.dy.values):
        values = [(at[i] @ state) @ (at[moved(i, dx, dy)] @ state) for i in at if moved(i, dx, dy) in at]
        if values:
            assert_agrees(result.sel(dx=dx, dy=dy), name, np.mean(values), 0.003)
        else:
            assert np.isnan(result[name].sel(dx=dx, dy=dy))
