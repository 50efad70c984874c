"""The rates of the hot kernels on one thread, beside what this machine reaches in NumPy.

It runs as a process of its own, for the reason that scaling.py gives.
"""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import deck
from soici_cli._kernels.hamiltonian.products import Product
from soici_cli._kernels.space.residues import count_links
from soici_cli.ci.engine import Engine
from soici_cli.ci.pt2.enpt2 import enpt2
from soici_cli.ci.selection.initial_states import initial_scalar_states
from soici_cli.ci.selection.iterations import select
from soici_cli.ci.selection.ranking import rank
from soici_cli.ci.solve.diagonalise import diagonalise
from soici_cli.ci.solve.hamiltonian import Hamiltonian, SpaceHamiltonian
from soici_cli.deck.reader import deck_from_dict
from soici_cli.job.planning import plan_job
from soici_cli.job.run import prepare_problem
from soici_cli.runtime.context import Runtime

CMIN = 6e-5


def _seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def _multiply_add_rate(dtype: type) -> float:
    matrix = np.ones((1000, 1000), dtype)
    return 1e9 / _seconds(lambda: matrix @ matrix)


def rows() -> Iterator[dict[str, object]]:
    problem = prepare_problem(plan_job(deck_from_dict(deck("C2_tz"), Path())), Runtime())
    hamiltonian = Hamiltonian(engine := Engine(problem.integrals, Runtime()), spin_orbit=False)
    start = initial_scalar_states(engine, problem.states, problem.active, False).states
    states = diagonalise(hamiltonian, select(hamiltonian, start, CMIN))
    operator = SpaceHamiltonian(hamiltonian, states.csfs, False)
    blocks, stream = list(operator.blocks.values()), np.ones(1 << 26)
    bandwidth = stream.nbytes / _seconds(lambda: stream @ stream)

    def row(kernel: str, seconds: float, rate: str) -> dict[str, object]:
        return {"kernel": kernel, "ns per CSF": f"{1e9 * seconds / states.size:,.0f}", "rate": rate}

    def product(linked: bool, used: int, dtype: type) -> tuple[float, list]:
        terms = [p.terms for p in operator.parts if bool(p.terms.multiply_adds()) == linked]
        columns, parts = [np.ones((states.size, used), dtype)], [(0, own) for own in terms]
        product = Product(engine.tables, blocks, columns, [used], 1)
        return _seconds(lambda: product.add_spin_free(parts), 20), terms

    for used, dtype in ((1, np.float64), (1, np.float32), (4, np.float32)):
        seconds, terms = product(True, used, dtype)
        rate = used * sum(own.multiply_adds() for own in terms) / seconds
        share = f"{rate / _multiply_add_rate(dtype):.0%} of a matrix product's multiply-adds"
        yield row(f"links, {used} columns, {dtype.__name__}", seconds, share)
    seconds, terms = product(False, 1, np.float64)
    share = sum(own.bytes for own in terms) / seconds / bandwidth
    yield row("stored elements", seconds, f"{share:.0%} of the memory bandwidth")
    links = count_links(blocks[0], 1) + count_links(blocks[0], 2)
    seconds = _seconds(lambda: SpaceHamiltonian(hamiltonian, states.csfs, False))
    yield row("making the Hamiltonian", seconds, f"{1e9 * seconds / links:.0f} ns for each link")
    seconds = _seconds(lambda: rank(engine, states, CMIN))
    yield row("ranking", seconds, f"{1e9 * seconds / links:.0f} ns for each link")
    outer, seconds = enpt2(engine, states).outer_csfs, _seconds(lambda: enpt2(engine, states), 1)
    yield row("full ENPT2", seconds, f"{outer / seconds / 1e6:.0f} million outer CSFs a second")


if __name__ == "__main__":
    with threadpool_limits(1):
        print(json.dumps(list(rows())))
