"""Solving eight weighted graph Laplacians at once, on one sparsity pattern."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, diags_array, tril
from scipy.sparse.linalg import splu

from spdm_core.arrays import Floats, Ints, group_starts
from spdm_core.routing.heap import ONE
from spdm_core.runtime.compiled import kernel
from spdm_core.runtime.lanes import load, splat, store

# A Laplacian is singular; this leak to ground at every node picks one solution.
_RIDGE = 1e-14
# Unsigned, which spares every access a test for a negative index.
Indices = NDArray[np.uint32]


class Pattern(NamedTuple):
    """The strict lower triangle of the Cholesky factor, by column and by row."""

    column_starts: Indices
    rows: Indices
    row_starts: Indices
    row_entries: Indices
    row_columns: Indices
    edge_entries: Indices


def analyse(node_count: int, tails: Ints, heads: Ints) -> tuple[Ints, Pattern]:
    """Return a fill-reducing number for each node, and the factor's pattern in those numbers.

    The edges must not be loops.
    """
    links = csc_array((np.ones(len(tails)), (tails, heads)), shape=(node_count, node_count))
    links = links + links.T
    matrix = csc_array(diags_array(links.sum(axis=0) + 1e-6) - links)
    factors = splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
    )
    numbers = factors.perm_c.astype(np.int64)
    lower = csc_array(tril(factors.L, k=-1))
    lower.sort_indices()
    rows = lower.indices.astype(np.int64)
    columns = np.repeat(np.arange(node_count), np.diff(lower.indptr))
    by_row = np.argsort(rows, kind="stable")
    low, high = np.sort([numbers[tails], numbers[heads]], axis=0)
    parts = (
        lower.indptr,
        rows,
        group_starts(rows, node_count),
        by_row,
        columns[by_row],
        np.searchsorted(columns * node_count + rows, low * node_count + high),
    )
    return numbers, Pattern(*(part.astype(np.uint32) for part in parts))


@kernel
def solve_laplacians(
    pattern: Pattern, conductances: Floats, values: Floats, factor: Floats, nodes: Floats
) -> None:
    """Overwrite the right-hand sides `values` with the solutions.

    `factor` (entries, lanes) and `nodes` (3, nodes, lanes) are working memory. Each pivot is a
    sum of positive terms, so conductances from 1e-9 to 1 lose nothing to cancellation.
    """
    column_starts, rows, row_starts, row_entries, row_columns, edge_entries = pattern
    work, pivots, leaks = nodes[0], nodes[1], nodes[2]
    zero, one = splat(0.0), splat(1.0)
    for entry in range(len(rows)):
        store(factor, entry, zero)
    for edge in range(len(edge_entries)):
        entry = edge_entries[edge]
        store(factor, entry, load(factor, entry) + load(conductances, edge))
    for node in range(len(values)):
        first, last = column_starts[node], column_starts[node + 1]
        for entry in range(first, last):
            store(work, rows[entry], load(factor, entry))
        leak, value = splat(_RIDGE), load(values, node)
        for index in range(row_starts[node], row_starts[node + 1]):
            entry, column = row_entries[index], row_columns[index]
            share = load(factor, entry)
            leak = leak + share * load(leaks, column)
            value = value + share * load(values, column)
            link = share * load(pivots, column)
            for below in range(entry + ONE, column_starts[column + ONE]):
                row = rows[below]
                store(work, row, load(work, row) + link * load(factor, below))
        pivot = leak
        for entry in range(first, last):
            pivot = pivot + load(work, rows[entry])
        inverse = one / pivot
        for entry in range(first, last):
            store(factor, entry, load(work, rows[entry]) * inverse)
        store(pivots, node, pivot)
        store(leaks, node, leak)
        store(values, node, value)
    for node in range(len(values) - 1, -1, -1):
        value = load(values, node) / load(pivots, node)
        for entry in range(column_starts[node], column_starts[node + 1]):
            value = value + load(factor, entry) * load(values, rows[entry])
        store(values, node, value)
