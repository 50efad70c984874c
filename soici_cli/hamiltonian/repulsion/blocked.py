"""Transformed repulsion integrals, kept without those that vanish by symmetry."""

from collections.abc import Sequence

import numpy as np

MOST_IRREPS = 8


def _numbered(irreps: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The number of each kept pair within its irrep, and how many each irrep has."""
    numbers, counts = np.zeros_like(irreps), np.bincount(irreps[kept], minlength=MOST_IRREPS)
    for irrep, count in enumerate(counts):
        numbers[kept & (irreps == irrep)] = np.arange(count)
    return numbers, counts


class BlockedIntegrals:
    """(pq|rs) over four sets of orbitals: for each irrep, a matrix with rows pq and columns rs.

    Args:
        irreps: The XOR labels of the orbitals of each set.
        folded: The first two sets are one, so that qp shares the row of pq.

    Attributes:
        kept: [p, q]: whether a pair has a row of its own.
    """

    def __init__(self, irreps: Sequence[np.ndarray], folded: bool = False) -> None:
        first, second, third, fourth = (np.asarray(labels, np.intp) for labels in irreps)
        self._left, self._right = first[:, None] ^ second, third[:, None] ^ fourth
        self.kept = np.tri(len(first), dtype=bool) if folded else self._left >= 0
        self._rows, heights = _numbered(self._left, self.kept)
        self._columns, widths = _numbered(self._right, self._right >= 0)
        if folded:
            self._rows = np.maximum(self._rows, self._rows.T)
        starts = np.cumsum([0, *(heights * widths)])
        self._values = np.zeros(starts[-1] + 1)  # the last stands for all that vanish
        self._offsets = starts[self._left] + self._rows * widths[self._left]
        self._blocks = [
            self._values[starts[k] : starts[k + 1]].reshape(heights[k], widths[k])
            for k in range(MOST_IRREPS)
        ]

    def add(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        """Add a matrix over some ascending pairs, which are given as flat indices."""
        left = np.where(self.kept.flat[rows], self._left.flat[rows], -1)
        right = self._right.flat[columns]
        for irrep in np.intersect1d(left, right):
            block, down, across = self._blocks[irrep], left == irrep, right == irrep
            part = values if down.all() and across.all() else values[np.ix_(down, across)]
            places = self._rows.flat[rows[down]]
            if part.shape[1] == block.shape[1]:
                block[places] += part
            else:
                block[np.ix_(places, self._columns.flat[columns[across]])] += part

    def allowed(self, p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
        """(pq|rs) for arrays of indices that broadcast, and whose irreps all allow it."""
        return self._values.take(self._offsets[p, q] + self._columns[r, s])

    def dense(self, p: np.ndarray, q: np.ndarray, r: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Every (pq|rs) for four lists of indices, with four axes."""
        p, q, r, s = np.ix_(p, q, r, s)
        places = self._offsets[p, q] + self._columns[r, s]
        return self._values.take(np.where(self._left[p, q] == self._right[r, s], places, -1))
