"""The decks of inputs/ against an independent program."""

import json

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from tests.command import DATA, ROOT, run_json, soici, write_deck

REFERENCE = yaml.safe_load((DATA / "reference.yaml").read_text())
QUICK = {"F_5e3o", "F_7e8o", "Cl_5e3o", "Br_7e8o", "OH_3e2o", "O2_8e6o", "ZnH_3e5o"}
NAMES = [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in REFERENCE]


@pytest.mark.parametrize("name", NAMES)
def test_reference_deck(tmp_path, name):
    result = json.loads(soici(tmp_path, "run", ROOT / "inputs" / f"{name}.yaml", "--json").stdout)
    expected = REFERENCE[name]
    assert result["orbitals"]["converged"]
    assert result["orbitals"]["energy"] == pytest.approx(expected["orbital_energy"], abs=2e-6)
    for method in ("soici", "iciso"):
        found = result["methods"][method]
        energies, degeneracies = zip(*expected[method], strict=True)
        assert tuple(level["degeneracy"] for level in found["levels"]) == degeneracies
        levels = [level["energy_cm"] for level in found["levels"]]
        assert levels == pytest.approx(energies, abs=0.1, rel=1e-4)
        assert max(level["spread_cm"] for level in found["levels"]) < 0.01
        if "g" in expected:
            values = found["properties"]["g_tensor"]["values"]
            assert values == pytest.approx(expected["g"][method], abs=2e-6)


def test_every_deck_of_inputs_is_valid(tmp_path):
    decks = sorted((ROOT / "inputs").rglob("*.yaml"))
    assert soici(tmp_path, "check", *decks).stdout.count("is valid") == len(decks)


@pytest.mark.parametrize(
    "atoms, states, active",
    [
        ({"O": [0, 0, 0], "H": [0, 0, 0.97]}, (2, 2), (3, 2)),
        ({"N": [0, 0, 0], "H1": [0, 0.8, 0.63], "H2": [0, -0.8, 0.63]}, (2, 2), (3, 2)),
        ({"O1": [0, 0, 0], "O2": [0, 0, 1.33], "H": [0, 0.94, -0.24]}, (2, 2), (3, 2)),
    ],
    ids=["linear", "C2v", "Cs"],
)
def test_shifting_and_rotating_a_molecule_changes_nothing(tmp_path, atoms, states, active):
    def deck(points):
        lines = [
            f"{a} {x:.12f} {y:.12f} {z:.12f}" for a, (x, y, z) in zip(atoms, points, strict=True)
        ]
        return {
            "geometry": "\n".join(lines),
            "basis": "6-31g",
            "states": [dict(zip(("multiplicity", "roots"), states, strict=True))],
            "active_space": dict(zip(("electrons", "orbitals"), active, strict=True)),
            "method": ["soici", "iciso"],
            "cmin": 0,
        }

    points = np.array(list(atoms.values()), dtype=float)
    moved = Rotation.from_rotvec([0.4, -1.1, 0.7]).apply(points) + [3.0, -7.5, 11.0]
    paths = [write_deck(tmp_path, deck(p), name) for name, p in (("a", points), ("b", moved))]
    first, second = json.loads(soici(tmp_path, "run", *paths, "--json").stdout)
    for method in ("soici", "iciso"):
        energies = [result["methods"][method]["energies"] for result in (first, second)]
        assert np.ptp(energies[0]) > 1e-9
        np.testing.assert_allclose(*energies, rtol=0, atol=1e-7)
        np.testing.assert_allclose(*np.diff(energies), rtol=1e-5, atol=1e-10)


def test_exported_integrals_give_the_energies_of_the_molecule(tmp_path):
    deck = yaml.safe_load((ROOT / "inputs" / "O2_8e6o.yaml").read_text()) | {"basis": "6-31g"}
    direct = run_json(tmp_path, deck)
    soici(tmp_path, "export", "job.yaml", "--output-dir", "exported")
    files = {"integrals": "FCIDUMP", "soc_integrals": ["SOC.X", "SOC.Y", "SOC.Z"]}
    again = run_json(tmp_path / "exported", files | {"states": deck["states"], "cmin": 0})
    energies = [result["methods"]["soici"]["energies"] for result in (direct, again)]
    np.testing.assert_allclose(*energies, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("symbol", "basis", "files"), [("Br", "cc-pVDZ-PP", 3), ("I", "def2-SVP", 0)]
)
def test_a_spin_free_deck_with_a_pseudopotential_exports_what_it_has(
    symbol, basis, files, tmp_path
):
    deck = {
        "geometry": f"{symbol} 0 0 0",
        "basis": basis,
        "relativity": "ecp",
        "states": {"multiplicity": 2, "roots": 3},
        "active_space": {"electrons": 5, "orbitals": 3},
        "method": "icipt2",
    }
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(deck))
    soici(tmp_path, "export", "job.yaml")
    assert (tmp_path / "FCIDUMP").exists() and len(list(tmp_path.glob("SOC.*"))) == files
