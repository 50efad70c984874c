# Ranking as Python sees it: sorts the doubles of each pair of holes by their bound, as far down as
# any reference can reach, and shares the blocks of selection.pxi among the threads.
#
# Twin: the brute-force ranking of tests/twin.

cdef int list_excitations(
    const Orbitals* o, int i, int j, double least, vector[Excitation]* out
) except -1 nogil:
    cdef const double* g = o.doubles + o.block[i * o.count + j]
    cdef int a, b, t, irrep = o.irreps[i] ^ o.irreps[j]
    cdef const u32* pairs = o.pairs + irrep * o.most_pairs
    cdef double square
    for t in range(count_pairs(o, irrep)):
        a, b = pairs[t] >> 16, pairs[t] & 0xFFFF
        square = (2 if a == b or i == j else 4) * (g[0] * g[0] + g[1] * g[1] - g[0] * g[1])
        square *= 1.00001  # above the rounding to single precision
        if square >= least * least and a != i and a != j and b != i and b != j:
            out.push_back(Excitation(-sqrt(square), pairs[t]))
        g += 2
    sort(out.begin(), out.end())
    return 0


cdef object run_ranking(const Ranking* job, const u32[::1] blocks, int threads):
    cdef vector[Ranker] rankers = vector[Ranker](threads)
    cdef Py_ssize_t k
    for k in range(threads):
        rankers[k].scratch.resize(job.manifolds)
    for k in prange(
        blocks.shape[0], nogil=True, num_threads=threads, schedule="dynamic", chunksize=8
    ):
        rank_block(job, &rankers[threadid()], blocks[k])
    found = []
    for k in range(threads):
        found.append(to_array(rankers[k].found.rows, 2 * job.orbitals.words + 1))
    return np.concatenate(found)


def rank_spin_free(
    Tables tables, Blocks references, const u32[::1] blocks, const double[:, ::1] weights,
    const double[::1] energies, double cmin, int threads
):
    """Rows of the CSFs that some blocks call in through H_sf; a CSF may appear once a thread.

    `weights` [CSF, manifold] are the root-mean-square coefficients.
    """
    cdef const Orbitals* o = &tables.orbitals
    cdef int x, y, n, norb = o.count
    cdef vector[vector[Excitation]] excitations = vector[vector[Excitation]](norb * norb)
    cdef Ranking job = Ranking(
        o, &references.space, &energies[0], energies.shape[0], cmin, references.space.two_s,
        &weights[0, 0], excitations.data(), NULL, NULL, 0, 0, 0,
    )
    cdef vector[double] reach = vector[double](norb * norb)  # the largest weight, by holes
    cdef u16 electrons[MAX_ELECTRONS + 1]
    cdef Py_ssize_t k
    cdef double largest
    cdef const u32* starts
    with nogil:
        for k in range(blocks.shape[0]):
            starts = job.space.starts + blocks[k]
            largest = largest_weight(&job, starts[0], starts[1])
            n = list_electrons(block_configuration(job.space, blocks[k]), o.words, electrons)
            for y in range(n):
                for x in range(y):
                    if reach[electrons[y] * norb + electrons[x]] < largest:
                        reach[electrons[y] * norb + electrons[x]] = largest
        for k in prange(norb * norb, num_threads=threads, schedule="dynamic", chunksize=16):
            if reach[k] > 0:
                list_excitations(o, k // norb, k % norb, cmin / reach[k], &excitations[k])
    return run_ranking(&job, blocks, threads)


def rank_spin_orbit(
    Tables tables, Blocks references, const u32[::1] blocks, coupling, const int[::1] manifold_of,
    const double[::1] energies, double cmin, int threads
):
    """Rows of the CSFs of one sector that some blocks call in through H_so.

    `coupling` is a SpinOrbitSource, with coefficients divided by the root of the manifold's size.
    """
    cdef const double[:, :, ::1] coefficients = coupling.coefficients
    cdef const double[:, :, ::1] operators = coupling.operators
    cdef Ranking job = Ranking(
        &tables.orbitals, &references.space, &energies[0], energies.shape[0], cmin,
        coupling.target.two_s, &coefficients[0, 0, 0], NULL, &operators[0, 0, 0], &manifold_of[0],
        operators.shape[0], manifold_of.shape[0], coupling.target.irrep ^ coupling.sector.irrep,
    )
    return run_ranking(&job, blocks, threads)
