# ENPT2 as Python sees it: packs the reference blocks of one target sector, and runs its batches.
#
# Each block becomes one contiguous Source (batches.pxi), so that reaching it costs few cache lines.
#
# Twin: the brute-force ENPT2 of tests/twin.

cdef class OuterSpace:
    """OuterSpace(tables, electrons, two_s, energies, strength): the outer CSFs of one sector.

    `energies` has one entry for each column, and `strength` one for each orbital.
    """

    cdef Target job
    cdef Buffer[u64] sources
    cdef Buffer[Item] root
    cdef vector[const double*] operators
    cdef list kept

    def __init__(self, Tables tables, int electrons, int two_s, energies, strength):
        tail = np.append(np.cumsum(strength[::-1])[::-1], 0)
        self.kept = [np.array(array, float) for array in (energies, strength, tail)] + [tables]
        self.job.tree = Tree(
            &tables.orbitals, NULL, electrons, <const double*>address(self.kept[1]),
            <const double*>address(self.kept[2]),
        )
        self.job.two_s, self.job.width = two_s, len(energies)
        self.job.energies = <const double*>address(self.kept[0])

    def add(
        self, Blocks blocks, const double[:, :, ::1] coefficients, const double[::1] weights,
        operators, int irrep
    ):
        """Add references, with coefficients [CSF, axis, column] in this sector's columns.

        `weights` say how much each block matters. `operators` is None for the sector's own CSFs
        under H_sf, else V^l for each axis. `irrep` is the product of the two sectors' irreps.
        """
        cdef const Orbitals* o = self.job.tree.orbitals
        cdef const Space* space = &blocks.space
        cdef size_t block, offset, size, stride = coefficients.shape[1] * coefficients.shape[2]
        cdef int k, kets, shells, n = self.job.tree.electrons, axes = 0
        cdef u16 electrons[MAX_ELECTRONS + 1]
        cdef Source* source
        cdef u16* lists
        cdef Item* item
        cdef const double* values
        cdef double csfs
        if operators is not None:
            self.kept.append(operators)
            self.operators.push_back(<const double*>address(operators))
            axes = len(operators)
        with nogil:
            for block in range(space.count):
                kets = space.starts[block + 1] - space.starts[block]
                values = &coefficients[space.starts[block], 0, 0]
                offset = self.sources.size
                size = sizeof(Source) // 8 + 2 * o.words + (n + kets + 3) // 4
                source = <Source*>self.sources.extend(size + kets * stride)
                memcpy(<u64*>source + size, values, 8 * kets * stride)
                memcpy(source + 1, block_configuration(space, block), 16 * o.words)
                list_electrons(source_configuration(source), o.words, electrons)
                lists = <u16*>source_electrons(&self.job.tree, source)
                memcpy(lists, electrons, 2 * n)
                memcpy(lists + n, space.ranks + space.starts[block], 2 * kets)
                source.key = 0
                for k in range(n):
                    source.key += o.keys[electrons[k]]
                source.kets, source.two_s, source.axes = kets, space.two_s, axes
                source.part = self.operators.size() - 1
                source.weight = weights[block]
                shells = count_bits(source_configuration(source), o.words) + 2
                csfs = paths[shells][self.job.two_s] * (1 + self.job.width / 4.0)
                source.cost = 60 + 20 * kets + csfs * (4 + kets)
                item = self.root.extend(1)
                item.source, item.next, item.irrep = offset, 0, irrep
                item.holes_left = item.particles_left = source_order(source)
        self.job.tree.sources, self.job.operators = self.sources.data, self.operators.data()

    cdef object run(
        self, const short[:, ::1] nodes, const long[::1] tasks, double leaf_work, size_t columns,
        int threads
    ):
        cdef double[:, ::1] results = np.zeros((nodes.shape[0], columns))
        cdef Request request = Request(
            &self.job, &self.root, &nodes[0, 0], nodes.shape[1], leaf_work, &results[0, 0], columns
        )
        cdef vector[Walker] walkers = vector[Walker](threads)
        cdef Py_ssize_t k
        for k in range(threads):
            start_leaf(&walkers[k].leaf, &self.job)
            walkers[k].levels.resize(self.job.tree.electrons + 2)
        for k in prange(tasks.shape[0] - 1, nogil=True, num_threads=threads, schedule="dynamic"):
            run_task(&request, &walkers[threadid()], tasks[k], tasks[k + 1])
        return np.asarray(results)

    def measure(self, nodes, tasks, int threads):
        """[node, 0, child] is the work of each child, and [node, 1, child] its weight."""
        children = 2 * self.job.tree.orbitals.count
        return self.run(nodes, tasks, 0, 2 * children, threads).reshape(len(nodes), 2, children)

    def sum(self, nodes, tasks, double leaf_work, int threads):
        """[node, column] is a node's correction; a last column counts its outer CSFs."""
        results = self.run(nodes, tasks, leaf_work, max(4, self.job.width) + 1, threads)
        if self.job.width == 1:
            return np.column_stack([results[:, :4].sum(axis=1), results[:, 4]])
        return results
