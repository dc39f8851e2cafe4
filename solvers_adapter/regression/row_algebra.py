"""Products with the constraint matrix, and the elimination of the subgradients, compiled.

Each ξ_i appears only in point i's own rows, so it can be eliminated there: a Newton system in
(d + 1) n unknowns becomes one in the n fitted values.
"""

import numpy as np

from problems.arrays import Floats, Ints
from problems.compiled import kernel
from solvers_adapter.regression.program import Rows


@kernel
def apply(rows: Rows, values: Floats, slopes: Floats) -> Floats:
    """Each row's value, without its offset."""
    out = np.empty(len(rows.other))
    for i in range(len(values)):
        for k in range(rows.start[i], rows.start[i + 1]):
            total = values[rows.other[k]] - values[i]
            for c in range(slopes.shape[1]):
                total -= slopes[i, c] * rows.delta[k, c]
            out[k] = total
    return out


@kernel
def apply_transposed(rows: Rows, multipliers: Floats) -> tuple[Floats, Floats]:
    count, dim = len(rows.start) - 1, rows.delta.shape[1]
    values, slopes = np.zeros(count), np.zeros((count, dim))
    for i in range(count):
        for k in range(rows.start[i], rows.start[i + 1]):
            values[rows.other[k]] += multipliers[k]
            values[i] -= multipliers[k]
            for c in range(dim):
                slopes[i, c] -= multipliers[k] * rows.delta[k, c]
    return values, slopes


@kernel
def orthogonalise(rows: Rows, root: Floats, ridge: Floats) -> tuple[Floats, Floats]:
    """For each point, Q R = [root × delta; √ridge], by Gram-Schmidt done twice.

    Returns Q's rows for the constraints, transposed, and R. Forming the normal equations
    instead would square a condition number that reaches 1e8.
    """
    count, dim = len(rows.start) - 1, len(ridge)
    basis, triangles = np.empty((dim, len(root))), np.zeros((count, dim, dim))
    tail = np.empty((dim, dim))
    for i in range(count):
        low, high = rows.start[i], rows.start[i + 1]
        for c in range(dim):
            for k in range(low, high):
                basis[c, k] = root[k] * rows.delta[k, c]
            for e in range(dim):
                tail[c, e] = np.sqrt(ridge[c]) if e == c else 0.0
            for visit in range(2 * c):
                b, overlap = visit % c, 0.0
                for k in range(low, high):
                    overlap += basis[b, k] * basis[c, k]
                for e in range(b + 1):
                    overlap += tail[b, e] * tail[c, e]
                for k in range(low, high):
                    basis[c, k] -= overlap * basis[b, k]
                for e in range(b + 1):
                    tail[c, e] -= overlap * tail[b, e]
                triangles[i, b, c] += overlap
            length = 0.0
            for k in range(low, high):
                length += basis[c, k] ** 2
            for e in range(c + 1):
                length += tail[c, e] ** 2
            triangles[i, c, c] = length = np.sqrt(length)
            for k in range(low, high):
                basis[c, k] /= length
            for e in range(c + 1):
                tail[c, e] /= length
    return basis, triangles


@kernel
def add_cliques(rows: Rows, root: Floats, basis: Floats, places: Ints, entries: Floats) -> None:
    """Add each point's share of the Schur complement, root (I − Q Qᵀ) root on its rows' g_j − g_i.

    `places` says where in `entries` each term goes, in the order of `clique_pairs`.
    """
    place = 0
    sums, products = np.empty(len(root)), np.empty(len(root))
    for i in range(len(rows.start) - 1):
        low, high = rows.start[i], rows.start[i + 1]
        for k in range(low, high):
            sums[k] = 0.0
        for k in range(low, high):
            if rows.other[k] == i:
                continue
            for m in range(low, k + 1):
                products[m] = 0.0
            products[k] = 1.0
            for c in range(len(basis)):
                for m in range(low, k + 1):
                    products[m] -= basis[c, k] * basis[c, m]
            for m in range(low, k + 1):
                if rows.other[m] != i:
                    term = root[k] * root[m] * products[m]
                    entries[places[place]] += term
                    place += 1
                    sums[k] += term
                    if m != k:
                        sums[m] += term
        total = 0.0
        for k in range(low, high):
            if rows.other[k] != i:
                entries[places[place]] -= sums[k]
                total += sums[k]
                place += 1
        entries[places[place]] += total
        place += 1


@kernel
def clique_pairs(rows: Rows) -> Ints:
    """The lower-triangle position, row × n + column, of every term of `add_cliques`."""
    count, size = len(rows.start) - 1, 0
    for i in range(count):
        width = rows.start[i + 1] - rows.start[i] + 1
        size += width * (width + 1) // 2
    pairs, place = np.empty(size, dtype=np.int64), 0
    for i in range(count):
        low, high = rows.start[i], rows.start[i + 1]
        for k in range(low, high):
            for m in range(low, k + 1):
                a, b = rows.other[k], rows.other[m]
                if a != i and b != i:
                    pairs[place] = max(a, b) * count + min(a, b)
                    place += 1
        for k in range(low, high):
            if rows.other[k] != i:
                pairs[place] = max(i, rows.other[k]) * count + min(i, rows.other[k])
                place += 1
        pairs[place] = i * count + i
        place += 1
    return pairs[:place]


@kernel
def solve_blocks(triangles: Floats, right: Floats) -> Floats:
    """(RᵀR)⁻¹ right, point by point."""
    count, dim = right.shape
    out = np.empty((count, dim))
    for i in range(count):
        for c in range(dim):
            total = right[i, c]
            for b in range(c):
                total -= triangles[i, b, c] * out[i, b]
            out[i, c] = total / triangles[i, c, c]
        for c in range(dim - 1, -1, -1):
            total = out[i, c]
            for b in range(c + 1, dim):
                total -= triangles[i, c, b] * out[i, b]
            out[i, c] = total / triangles[i, c, c]
    return out
