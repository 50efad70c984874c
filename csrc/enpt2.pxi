# Epstein-Nesbet second-order corrections from the outer CSFs of one sector, batch by batch:
#
#     E2[c] = sum over I outside P of <I|H|Psi_c>^2 / (E_c - H_II),
#
# for every column c (a component of a state). Python names batches by their paths in the tree of
# batches.pxi, and hands them over in tasks: runs of siblings, whose lists are made in one pass.
# Each thread remembers the lists along its last path.
#
# Twin: the brute-force ENPT2 of tests/twin.

cdef cppclass Walker:  # one thread's place in the tree
    Leaf leaf
    vector[Level] levels  # levels[d] has the children of the node at depth d
    int path[MAX_ELECTRONS + 1]
    int depth  # how much of the path still has its lists
    u16 fixed[MAX_ELECTRONS + 2]
    char padding[64]


cdef struct Request:
    const Target* job
    const Buffer[Item]* root
    const short* paths  # [node, depth], ended by -1
    size_t stride
    double leaf_work  # 0 measures the children of the nodes, and does not sum them
    double* results  # by node: the sums and the CSF count, or the children's work and weight
    size_t columns


cdef inline int fix(Walker* walker, int count, int child) noexcept nogil:
    """Add a child's electrons to the `count` fixed ones, and return their new number."""
    walker.fixed[count] = walker.fixed[count + 1] = child >> 1
    return count + 1 + (child & 1)


cdef inline int first_free(const Walker* walker, int count) noexcept nogil:
    return walker.fixed[count - 1] + 1 if count else 0


cdef int visit(
    const Request* request, Walker* walker, const Buffer[Item]* items, int depth, int count,
    double* result
) except -1 nogil:
    """Measure the children of a node, or sum it, splitting it while it is too big for a leaf."""
    cdef const Tree* tree = &request.job.tree
    cdef Level* level = &walker.levels[depth]
    cdef int child, start = first_free(walker, count), children = 2 * tree.orbitals.count
    cdef size_t i
    cdef double work = 0
    if start == tree.orbitals.count and count < tree.electrons:
        return 0
    if request.leaf_work == 0:
        want_all(tree, level, start)
        split(tree, items, level, MEASURE)
        for child in range(2 * start, children):
            result[child], result[children + child] = level.work[child], level.weight[child]
        return 0
    for i in range(items.size if tree.electrons - count > 2 else 0):
        work += item_work(tree, items.data + i, start)
        if work > request.leaf_work:
            want_all(tree, level, start)
            split(tree, items, level, FILL)
            for child in range(2 * start, children):
                if level.lists[child].size:
                    visit(
                        request, walker, &level.lists[child], depth + 1,
                        fix(walker, count, child), result,
                    )
            return 0
    result[request.columns - 1] += sum_leaf(&walker.leaf, items, walker.fixed, count, result)
    return 0


cdef int run_task(const Request* request, Walker* walker, size_t begin, size_t end) except -1 nogil:
    cdef const Tree* tree = &request.job.tree
    cdef const short* path = request.paths + begin * request.stride
    cdef const Buffer[Item]* items = request.root
    cdef Level* level
    cdef int child, depth = 0, count = 0
    cdef size_t node
    if path[0] < 0:
        walker.depth = 0
        return visit(request, walker, items, 0, 0, request.results + begin * request.columns)
    while path[depth + 1] >= 0:
        level, child = &walker.levels[depth], path[depth]
        if depth >= walker.depth or not level.is_wanted[child]:
            want(tree, level, -1)
            want(tree, level, child)
            split(tree, items, level, FILL)
            walker.depth = depth + 1
        elif walker.path[depth] != child:
            walker.depth = depth + 1
        walker.path[depth] = child
        items, count, depth = &level.lists[child], fix(walker, count, child), depth + 1
    level = &walker.levels[depth]
    want(tree, level, -1)
    for node in range(begin, end):
        want(tree, level, request.paths[node * request.stride + depth])
    split(tree, items, level, FILL)
    walker.depth, walker.path[depth] = depth + 1, -1
    for node in range(begin, end):
        child = request.paths[node * request.stride + depth]
        visit(
            request, walker, &level.lists[child], depth + 1, fix(walker, count, child),
            request.results + node * request.columns,
        )
    return 0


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
