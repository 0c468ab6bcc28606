"""Compiled direct sums, written for speed: what the fast memory is measured against.

Each run's history is contiguous and its weights are reversed, so that the sum is a dot
product, which LLVM vectorises. States share one pass over it.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

compiled = numba.njit(nogil=True, fastmath=True, error_model="numpy")


def across_threads(function, values, threads):
    with ThreadPoolExecutor(threads) as pool:
        return np.concatenate(list(pool.map(function, np.array_split(values, threads))))


@compiled
def sir_diagram(alphas, order_s, order_i, steps, keep):
    ws, wi, fs, fi = np.ones(steps), np.ones(steps), np.empty(steps), np.empty(steps)
    for k in range(1, steps):
        ws[steps - 1 - k] = ws[steps - k] * (k - 1 + order_s) / k
        wi[steps - 1 - k] = wi[steps - k] * (k - 1 + order_i) / k
    kept = np.empty((len(alphas), keep))
    for run, alpha in enumerate(alphas):
        s, i = 70.0, 30.0
        for n in range(steps):
            infection = alpha / 100 * i * s
            fs[n], fi[n] = 0.8 * (100 - s) - 0.005 * s - infection, infection - 0.9 * i
            a, b = ws[steps - 1 - n :], wi[steps - 1 - n :]
            s, i = 70.0, 30.0
            for j in range(n + 1):
                s += a[j] * fs[j]
                i += b[j] * fi[j]
            if n >= steps - keep:
                kept[run, n - steps + keep] = s
    return kept


@compiled
def _cases_with_tangent(x, out):
    c, s, d, u, v, w = x
    a1, a2, a3, a4, a5, a6 = -0.10530723, 2.343e-5, 0.15204, -0.0145152, -0.20517824, 0.44040714
    a7, a8, a9, a10, a11 = 0.16060376, -0.00011493, -1.215e-5, 0.2844499, 2.38e-6
    out[0] = a1 * d * d + a2 * c * c + a3 * s * (d + a4 * c)
    out[1] = a5 * c + a6 * s + a7 * d * d
    out[2] = a8 * c * d + a9 * c * s + a10 * d + a11 * c * c
    out[3] = (2 * a2 * c + a3 * a4 * s) * u + a3 * (d + a4 * c) * v + (2 * a1 * d + a3 * s) * w
    out[4] = a5 * u + a6 * v + 2 * a7 * d * w
    out[5] = (a8 * d + a9 * s + 2 * a11 * c) * u + a9 * c * v + (a8 * c + a10) * w


@compiled
def cases_final_states(orders, h, steps):
    """Model 4 and one tangent by pece. The tangent stays in range without renormalising."""
    finals, start = np.empty((len(orders), 6)), np.array([184.0, 30, 8, 1, 0, 0])
    f, rate, k = np.empty((6, steps)), np.empty(6), np.arange(steps - 1.0, -1, -1)
    for run, q in enumerate(orders):
        implicit = h**q / math.gamma(q + 2)
        b = ((k + 1) ** q - k**q) * h**q / math.gamma(q + 1)
        a = ((k + 2) ** (q + 1) - 2 * (k + 1) ** (q + 1) + k ** (q + 1)) * implicit
        x, guess, history = start.copy(), np.empty(6), np.empty(6)
        for n in range(steps):
            _cases_with_tangent(x, rate)
            f[:, n] = rate
            bn, an = b[steps - 1 - n :], a[steps - 1 - n :]
            edge = (n ** (q + 1) - (n - q) * (n + 1) ** q) * implicit - an[0]
            for row in (0, 3):
                f0, f1, f2 = f[row], f[row + 1], f[row + 2]
                p0 = p1 = p2 = c0 = c1 = c2 = 0.0
                for j in range(n + 1):
                    p0, p1, p2 = p0 + bn[j] * f0[j], p1 + bn[j] * f1[j], p2 + bn[j] * f2[j]
                    c0, c1, c2 = c0 + an[j] * f0[j], c1 + an[j] * f1[j], c2 + an[j] * f2[j]
                for i, (p, c) in enumerate(((p0, c0), (p1, c1), (p2, c2))):
                    guess[row + i] = start[row + i] + p
                    history[row + i] = start[row + i] + c + edge * f[row + i, 0]
            _cases_with_tangent(guess, rate)
            for i in range(6):
                x[i] = history[i] + implicit * rate[i]
        finals[run] = x
    return finals
