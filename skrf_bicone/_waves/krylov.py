"""Many linear systems at once, by GMRES (Saad and Schultz 1986). SciPy's takes one at a time."""

from collections.abc import Callable

import numpy as np

from .._arrays import Complexes, Reals


def gmres(
    times: Callable[[Complexes], Complexes], right: Complexes, rtol: float, most: int
) -> tuple[Complexes, Reals]:
    """x with `times`(x) = `right`, both as (systems, unknowns), and the relative residual that is left.

    Arnoldi's method builds an orthonormal basis of b, Ab, A²b and so on for every system, in step. It
    stops when all are within `rtol`, or after `most` steps, and then solves the small least-squares
    problem in that basis.
    """
    size = np.linalg.norm(right, axis=1)
    basis = (right / (size[:, None] + 1e-300))[:, None]
    hessenberg = np.zeros((size.size, most + 1, most), complex)
    # The residual is the first entry of the unit vector that is orthogonal to the Hessenberg matrix.
    null = (size[:, None] > 0) + 0j
    for step in range(most):
        new, column = times(basis[:, -1]), hessenberg[:, : step + 2, step]
        for _ in range(2):  # twice is enough to keep the basis orthogonal
            overlap = (basis @ new.conj()[..., None])[..., 0].conj()
            new, column[:, :-1] = new - (overlap[:, None] @ basis)[:, 0], column[:, :-1] + overlap
        column[:, -1] = np.linalg.norm(new, axis=1) + 1e-150
        basis = np.concatenate([basis, (new / column[:, -1:])[:, None]], axis=1)
        null = np.column_stack([null * column[:, -1:], -(null * column[:, :-1]).sum(axis=1)])
        null /= np.linalg.norm(null, axis=1, keepdims=True) + 1e-300
        if np.abs(null[:, 0]).max() <= rtol:
            break
    q, r = np.linalg.qr(hessenberg[:, : step + 2, : step + 1])
    weights = (
        np.linalg.solve(r + np.eye(step + 1) * (np.abs(r) < 1e-100), q[:, 0, :, None].conj())[..., 0]
        * size[:, None]
    )
    return (weights[:, None] @ basis[:, :-1])[:, 0], np.abs(null[:, 0])
