"""Spin matrices against their defining commutators."""

from itertools import permutations

import numpy as np
import pytest

from soici_cli.properties.spin import spin_matrices
from soici_cli.symmetry.spin import half_turn, time_reverse, vector_operator


@pytest.mark.parametrize("change", [-2, 0, 2])
@pytest.mark.parametrize("two_ket", [2, 3, 8, 21])
def test_vector_operators_turn_as_vectors(two_ket, change):
    """[S_a, v_b] = i ε_abc v_c, and the Clebsch-Gordan coefficients are orthonormal."""
    two_bra = two_ket + change
    left, right = spin_matrices(two_bra + 1), spin_matrices(two_ket + 1)
    v = vector_operator(two_bra, two_ket)
    for a, b, c in permutations(range(3)):
        sign = 1 if (b - a) % 3 == 1 else -1
        np.testing.assert_allclose(left[a] @ v[b] - v[b] @ right[a], 1j * sign * v[c], atol=1e-12)
    np.testing.assert_allclose(sum(x @ x.conj().T for x in v), np.eye(two_bra + 1), atol=1e-12)


@pytest.mark.parametrize("two_s", [1, 2, 5, 12])
def test_half_turns_and_time_reversal_flip_the_spin(two_s):
    spin, identity = spin_matrices(two_s + 1), np.eye(two_s + 1)
    for axis in range(3):
        turn, signs = half_turn(two_s, axis), 2 * np.eye(3)[axis] - 1
        np.testing.assert_allclose(turn @ spin @ turn.conj().T, signs[:, None, None] * spin)
    np.testing.assert_allclose(time_reverse(spin, axis=1), -spin @ time_reverse(identity, axis=0))
    np.testing.assert_array_equal(time_reverse(time_reverse(identity)), (-1) ** two_s * identity)
