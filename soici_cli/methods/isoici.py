"""iSOiCI: spin-orbit coupling in a small space, and the rest of the correlation without it.

    keep the CSFs of the scalar states whose coefficients reach Cmin_SO
    couple these states; diagonalise H_sf + H_so
    rank once for spin-orbit coupling, by criterion (A) with Cmin_SO; diagonalise; prune
    diagonalise; add ENPT2                                             -> E_SO
    for each Cmin:
        E_k = E_SO,k + Σ_s w_ks [E_s(Cmin) - E_s(Cmin_SO)]

E_s is the iCIPT2 energy of scalar state s, and w_ks its share in spinor state k. The spin-orbit
part is made once, from the first rung at or below Cmin_SO; a coarser rung is used whole.
"""

from dataclasses import replace

import numpy as np

from soici_cli.ci.densities import overlaps
from soici_cli.ci.diagonalise import diagonalise
from soici_cli.ci.engine import Engine
from soici_cli.ci.enpt2 import Correction
from soici_cli.ci.expansion import Expansion
from soici_cli.ci.matrix import Hamiltonian
from soici_cli.ci.selection import improve, prune
from soici_cli.methods.climb import Rung, in_complete_space, lowest_states, make_rung
from soici_cli.methods.iciso import StateInteraction, multiplets
from soici_cli.methods.ladder import Problem
from soici_cli.runtime.fingerprint import fingerprint


class IntermediateSoici:
    def __init__(self, engine: Engine, problem: Problem, seed: Expansion) -> None:
        self.engine, self.problem = engine, problem
        self.interaction = StateInteraction(engine, seed)
        self.kept: np.ndarray | None = None  # the spinor states that are wanted
        self.parts: tuple[Rung, Rung] | None = None  # scalar and spinor, in the small space

    def _small_space(self, rung: Rung) -> tuple[Rung, Rung]:
        engine, cmin = self.engine, self.problem.cmin_so if rung.cmin else 0.0
        scalar, key = rung, f"{rung.key}-so-{fingerprint(cmin)}"
        if rung.cmin < cmin:
            scalar = make_rung(
                engine, self.problem, cmin, key, rung.states,
                lambda _: diagonalise(Hamiltonian(engine, False), prune(rung.states, cmin)),
            )  # fmt: skip
        coupled = self.interaction.couple(scalar)
        guess = self.interaction.expansion()
        if self.kept is None:
            wanted = lowest_states(guess, coupled.totals, self.problem.spinor_states)
            self.kept = np.isin(guess.manifolds, guess.manifolds[guess.with_partners()[0][wanted]])
        guess = guess.keep_states(self.kept)

        def solve(_: str) -> Expansion:
            hamiltonian = Hamiltonian(engine, spin_orbit=True)
            if cmin == 0:
                return diagonalise(hamiltonian, in_complete_space(engine, guess))
            states = diagonalise(hamiltonian, guess, 1e-3)
            states = improve(hamiltonian, states, cmin, spin_free=False, spin_orbit=True)
            return diagonalise(hamiltonian, states)

        key += fingerprint(engine.soc_fingerprint, self.kept)
        return scalar, make_rung(engine, self.problem, cmin, key, guess, solve)

    def couple(self, rung: Rung) -> Rung:
        """The spinor states of a scalar rung."""
        seconds = rung.seconds
        if self.parts is None or self.parts[0].cmin > self.problem.cmin_so or rung.cmin == 0:
            self.parts = self._small_space(rung)
            seconds = seconds + sum(part.seconds for part in self.parts if part is not rung)
        scalar, spinor = self.parts

        norb = self.engine.integrals.norb
        components, roots = multiplets(scalar.states, norb)
        solved = np.unique(spinor.states.with_partners()[0], return_index=True)[1]
        weights = abs(overlaps(spinor.states.wavefunction(norb), components)[solved]) ** 2
        shares = weights @ np.eye(len(scalar.totals))[roots] + 1e-12
        shares /= shares.sum(axis=1, keepdims=True)

        lowering = spinor.states.by_block(shares @ (rung.states.energies - scalar.states.energies))
        blocks = tuple(
            replace(block, energies=block.energies + shift)
            for block, shift in zip(spinor.states.blocks, lowering, strict=True)
        )
        first, second = rung.correction, scalar.correction
        noise = np.zeros_like(first.covariance)
        if scalar is not rung:
            noise = first.covariance + second.covariance
        correction = Correction(
            spinor.correction.energies + shares @ (first.energies - second.energies),
            spinor.correction.covariance + shares @ noise @ shares.T,
            first.outer_csfs + spinor.correction.outer_csfs,
        )
        return Rung(rung.cmin, rung.key, Expansion(spinor.states.csfs, blocks), correction, seconds)
