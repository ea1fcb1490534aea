"""The max-norm problem as a quadratic programme, for Clarabel."""

import clarabel
import numpy as np
from scipy import sparse


def objective(x, y, matrix, penalty):
    return 0.5 * np.sum((y - matrix @ x) ** 2) + penalty * np.abs(x).max()


def clarabel_solution(y, matrix, penalty, tolerance=None):
    """Minimise over (x, t) with |x_i| <= t. The solution's `x` ends in t."""
    size = matrix.shape[1]
    quadratic = sparse.triu(sparse.block_diag([matrix.T @ matrix, [[0]]]), format="csc")
    eye, ones = np.eye(size), np.ones((size, 1))
    walls = sparse.csc_matrix(np.block([[eye, -ones], [-eye, -ones]]))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    if tolerance:
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    linear, cones = np.append(-matrix.T @ y, penalty), [clarabel.NonnegativeConeT(2 * size)]
    solver = clarabel.DefaultSolver(quadratic, linear, walls, np.zeros(2 * size), cones, settings)
    return solver.solve()
