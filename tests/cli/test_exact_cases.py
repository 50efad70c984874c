"""The command against a dense determinant diagonalisation, in all eight point groups."""

import json

import numpy as np
import pytest

from tests.command import DATA, exact_deck, soici, write_deck

EXACT = json.loads((DATA / "exact" / "energies.json").read_text())
CASES = [(g, int(n), symmetry) for g in EXACT for n in EXACT[g] for symmetry in ("auto", "C1")]


def run_all(folder, keys_of):
    paths = [
        write_deck(folder, exact_deck(g, charge=6 - n, symmetry=s, **keys_of(n)), f"{g}_{n}_{s}")
        for g, n, s in CASES
    ]
    return dict(zip(CASES, json.loads(soici(folder, "run", *paths, "--json").stdout), strict=True))


@pytest.fixture(scope="module")
def with_soc(tmp_path_factory):
    return run_all(tmp_path_factory.mktemp("soc"), lambda n: {"spinor_states": 12})


@pytest.fixture(scope="module")
def spin_free(tmp_path_factory):
    def keys_of(electrons):
        roots = {5: {2: 6, 4: 3, 6: 2}, 6: {1: 12, 3: 4, 5: 3, 7: 1}}[electrons]
        states = [{"multiplicity": m, "roots": count} for m, count in roots.items()]
        return {"method": "icipt2", "states": states}

    return run_all(tmp_path_factory.mktemp("scalar"), keys_of)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_spin_orbit_energies(with_soc, case):
    group, electrons, _ = case
    energies = with_soc[case]["methods"]["soici"]["energies"]
    np.testing.assert_allclose(energies, EXACT[group][str(electrons)]["with_soc"], 0, 1e-8)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_spin_free_energies(spin_free, case):
    """The exact list has each spin component, and iCIPT2 each state once."""
    group, electrons, _ = case
    exact = np.unique(EXACT[group][str(electrons)]["spin_free"])
    exact = exact[np.diff(exact, prepend=-np.inf) > 1e-9]
    energies = spin_free[case]["methods"]["icipt2"]["energies"]
    np.testing.assert_allclose(energies[: len(exact)], exact, 0, 1e-8)
