"""The fit of the `groundwater` example, beside the same fit with SciPy's banded Cholesky solver.

The peer is written for speed: it keeps each zone's matrix in band form, factors once for the steady state and
once for all steps, and solves for the six exact sensitivities together. Both take Levenberg's steps from the
same start, until one gains under 1e-8 of the objective. SciPy's own least_squares stalls from there.
"""

import csv
import subprocess
import time

import numpy as np
from harness import Bench
from numpy.typing import NDArray
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse import csr_array, vstack

Array = NDArray[np.float64]

FITS = 100
START = [0.002, 0.057, 0.61, 490, 0.367, 48.1]
POINTS = [(2, 12), (6, 14), (2, 3), (6, 6), (10, 2), (12, 7), (15, 4), (13, 15), (19, 9), (22, 4)]
# A step that changes the residuals by 1e-4 gains 1e-8.
LEVENBERG = '[methods.lm]\ndamping = "marquardt"\nscaling = "identity"\ntolerance = 1e-4\n'
COLUMN = 17
FREE = 25 * COLUMN
STEP, STEPS, SIGMA = 0.1, 40, 0.05


def node(x: int, y: int) -> int:
    return x * COLUMN + y


def zones_of(x: int, y: int) -> tuple[int, int]:
    """The parameters that are a cell's Txx and Tyy."""
    if x < 8:
        return (0, 0) if y >= 8 else (1, 1)
    if x < 17:
        return (2, 2) if y >= 10 else (3, 4)
    return (5, 5)


class Peer:
    def __init__(self, data: Array) -> None:
        size = FREE + COLUMN
        matrices, area, source = np.zeros((6, size, size)), np.zeros(size), np.zeros(size)
        for x, y in np.ndindex(25, 16):
            for corners in ([(x, y), (x + 1, y), (x + 1, y + 1)], [(x, y), (x + 1, y + 1), (x, y + 1)]):
                nodes = [node(*corner) for corner in corners]
                slopes = np.linalg.inv([[1, *corner] for corner in corners])[1:]
                for zone, slope in zip(zones_of(x, y), slopes, strict=True):
                    matrices[zone][np.ix_(nodes, nodes)] += np.outer(slope, slope) / 2
                area[nodes] += 1 / 6
                source[nodes] += (0.001 if x < 8 else 0.003 if x < 17 else 0.006) / 6
        source[:COLUMN] += np.convolve(np.ones(16), [0.5, 0.5]) / 16
        self.leakage = np.zeros(FREE)
        self.leakage[[node(x, 13) for x in range(10, 21)]] = 0.7
        # Heads are measured from the fixed one, 3 m.
        self.source = source[:FREE] + self.leakage * (0.5 - 3)
        self.pumped = self.source - 5.5 * (np.arange(FREE) == node(12, 5))
        self.storage = 0.05 * area[:FREE] / STEP
        free = matrices[:, :FREE, :FREE]
        self.bands = np.array(
            [[np.pad(np.diag(each, -k), (0, k)) for k in range(COLUMN + 1)] for each in free]
        )
        self.stacked = vstack([csr_array(each) for each in free], format="csr")
        self.seen = [node(*point) for point in POINTS]
        self.levels = np.rint(data[:, 0] / STEP).astype(int)
        self.observed = data[:, 1:] - 3
        self.last: tuple[bytes, list[Array], list[Array]] = (b"", [], [])

    def solve(self, decades: Array) -> tuple[list[Array], list[Array]]:
        """The factors and the heads of each step. A Jacobian takes those of the residuals before it."""
        if self.last[0] != decades.tobytes():
            band = np.tensordot(10**decades, self.bands, 1)
            factors = []
            for diagonal in (self.leakage, self.storage):
                band[0] += diagonal
                factors.append(cholesky_banded(band, lower=True, check_finite=False))
            heads = [back(factors[0], self.source)]
            for _ in range(STEPS):
                heads.append(back(factors[1], self.pumped + self.storage * heads[-1]))
            self.last = (decades.tobytes(), factors, heads)
        return self.last[1:]

    def residuals(self, decades: Array) -> Array:
        heads = np.array(self.solve(decades)[1])[self.levels][:, self.seen]
        return np.asarray((heads - self.observed).ravel() / SIGMA)

    def jacobian(self, decades: Array) -> Array:
        factors, heads = self.solve(decades)
        loads = (self.stacked @ np.array(heads).T).T.reshape(-1, 6, FREE)
        tangents = [back(factors[0], -loads[0].T)]
        for load in loads[1:]:
            tangents.append(back(factors[1], self.storage[:, None] * tangents[-1] - load.T))
        seen = np.concatenate([tangents[level][self.seen] for level in self.levels])
        return np.asarray(seen * 10**decades * np.log(10) / SIGMA)

    def fit(self) -> tuple[float, int]:
        """The objective, and the count of evaluations and Jacobians."""
        point = np.log10(START)
        residuals, count, damping = self.residuals(point), 1, 0.0
        while True:
            jacobian, objective = self.jacobian(point), residuals @ residuals
            normal, slope = jacobian.T @ jacobian, jacobian.T @ residuals
            damping = (damping or 0.01 * normal.diagonal().max()) / 10
            count += 1
            while True:
                trial = point - np.linalg.solve(normal + damping * np.eye(6), slope)
                residuals, count = self.residuals(trial), count + 1
                if residuals @ residuals <= objective:
                    break
                damping *= 10
            point = trial
            if objective - residuals @ residuals < 1e-8 * objective:
                return float(residuals @ residuals), count


def back(factor: Array, right: Array) -> Array:
    return np.asarray(cho_solve_banded((factor, True), right, check_finite=False))


def measure(bench: Bench) -> None:
    subprocess.run([bench.binary, "init", "groundwater", bench.folder], check=True, capture_output=True)
    study = (bench.folder / "study.toml").read_text() + LEVENBERG
    peer = Peer(np.loadtxt(bench.folder / "heads.csv", delimiter=",", skiprows=1))
    peer_seconds = []
    for _ in range(10):
        began = time.process_time()
        objective, evaluations = peer.fit()
        peer_seconds.append(time.process_time() - began)

    once = min(bench.run(study, "--threads=1").cpu_seconds for _ in range(5))
    summary = bench.summary()
    # The same fit again and again, so that starting the process and writing its report count once.
    repeated = f"{study}\n[robustness]\nreplicates = {FITS}\nkeep_start = true\n"
    seconds = min(bench.run(repeated, "--threads=1").cpu_seconds for _ in range(3)) / FITS
    with (bench.out / "results.csv").open() as table:
        gaps = [abs(float(row["objective"]) / objective - 1) for row in csv.DictReader(table)]

    bench.show("SciPy, evaluations and Jacobians", evaluations)
    bench.show("Sinodal, evaluations and Jacobians", summary["evaluations"])
    bench.show("SciPy, CPU milliseconds for the fit alone", 1000 * min(peer_seconds))
    bench.show("Sinodal, CPU milliseconds for a whole run of one fit", 1000 * once)
    bench.show(f"Sinodal, CPU milliseconds a fit in a run of {FITS}", 1000 * seconds)
    bench.at_most("Largest relative gap between the optima", max(gaps), 1e-6)
    bench.at_least("Times faster than SciPy", min(peer_seconds) / seconds, 5)
