import numpy as np

from soici_cli._kernels.core.tables import Tables
from soici_cli._kernels.hamiltonian.terms import Terms
from soici_cli._kernels.space.blocks import Blocks

class Product:
    def __init__(
        self,
        tables: Tables,
        blocks: list[Blocks],
        columns: list[np.ndarray],
        used: list[int],
        threads: int,
    ) -> None: ...
    def add_spin_free(self, parts: list[tuple[int, Terms]]) -> None: ...
    def add_spin_orbit(self, terms: Terms, mixings: dict[int, np.ndarray]) -> None: ...
    def finish(self) -> list[np.ndarray]: ...
