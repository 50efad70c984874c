"""Small decks for the tests of the deck reader."""

import pytest

from soici_cli.deck.molecule import build_molecule
from soici_cli.deck.reader import deck_from_dict
from soici_cli.runtime.errors import InputError

WATER = "O 0 0 0.1173\nH 0 0.7572 -0.4692\nH 0 -0.7572 -0.4692\n"
NITRIC_OXIDE = """\
title: NO
geometry: |
  N 0 0 0
  O 0 0 1.15
basis: cc-pVDZ
states:
  - {multiplicity: 2, roots: 2}
active_space:
  electrons: 1
  orbitals: {B1: 1, B2: 1}
method: [soici, iciso]
cmin: [1e-4, 5e-5]
"""


def closed_shell_deck(geometry=WATER, base_dir=".", **keys):
    defaults = {
        "geometry": geometry,
        "basis": "sto-3g",
        "states": [{"multiplicity": 1}],
        "active_space": {"electrons": 2, "orbitals": 2},
    }
    return deck_from_dict(defaults | keys, base_dir)


def molecule_of(geometry=WATER, base_dir=".", **keys):
    return build_molecule(closed_shell_deck(geometry, base_dir, **keys))


def refusal(function, *args, **keys):
    """The message of the InputError that a call must raise."""
    with pytest.raises(InputError) as caught:
        function(*args, **keys)
    return str(caught.value)
