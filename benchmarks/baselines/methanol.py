"""The example `methanol` as an expert would march it: molar fluxes, T and P under SciPy's LSODA."""

import time
from math import exp, sqrt

import numpy as np
from scipy.integrate import solve_ivp

R = 8.314462618
# CO, CO2, H2, H2O, CH3OH, CH4, N2
FED = np.array([0.061, 0.086, 0.759, 0.001, 0.004, 0.043, 0.046]) * 0.508 * 6.97e6 / (R * 498.15)
MASSES = np.array([28.01, 44.009, 2.016, 18.015, 32.042, 16.043, 28.014]) / 1000
CHANGES = np.array([[0, -1, -3, 1, 1, 0, 0], [1, -1, -1, 1, 0, 0, 0]])
CAPACITIES = np.array(
    [
        [30.87, -0.01285, 2.789e-5, -1.272e-8],
        [19.8, 0.07344, -5.602e-5, 1.715e-8],
        [27.14, 0.009274, -1.381e-5, 7.645e-9],
        [32.24, 0.001924, 1.055e-5, -3.596e-9],
        [21.15, 0.07092, 2.587e-5, -2.852e-8],
        [19.25, 0.05213, 1.197e-5, -1.132e-8],
        [31.15, -0.01357, 2.68e-5, -1.168e-8],
    ]
)
POWERS = np.arange(4)
POROSITY, DIAMETER, VISCOSITY = 0.285, 0.0054, 1.8e-5


def _slopes(_: float, state: np.ndarray) -> np.ndarray:
    fluxes, temperature, pressure = state[:7], state[7], state[8]
    rt, total = R * temperature, fluxes.sum()
    co, co2, h2, water, methanol = (fluxes[:5] * (pressure / total / 1e5)).tolist()
    vacant = 1 / (1 + 3453.38 * water / h2 + 0.499 * exp(17197 / rt) * sqrt(h2) + 6.62e-11 * exp(124119 / rt) * water)
    synthesis = 1.07 * exp(36696 / rt) * (co2 * h2 - water * methanol / (10 ** (3066 / temperature - 10.592) * h2**2))
    shift = 1.22e10 * exp(-94765 / rt) * (co2 - water * co / (10 ** (2.029 - 2073 / temperature) * h2))
    rates = 850.85 * np.array([synthesis * vacant**3, shift * vacant])
    enthalpies = CAPACITIES @ ((temperature ** (POWERS + 1) - 298.15 ** (POWERS + 1)) / (POWERS + 1))
    heat = rates @ ([49500, -41200] - CHANGES @ enthalpies) - 11844 * (temperature - 493.15)
    drag = 150 * VISCOSITY * (1 - POROSITY) / DIAMETER + 1.75 * fluxes @ MASSES
    drop = drag * total * rt / pressure * (1 - POROSITY) / (POROSITY**3 * DIAMETER)
    return np.array([*rates @ CHANGES, heat / (fluxes @ CAPACITIES @ temperature**POWERS), -drop])


def march(tolerance: float) -> tuple[dict[str, float], float]:
    """The quantities at the outlet, and the seconds that they took."""
    start = time.perf_counter()
    end = solve_ivp(_slopes, (0, 7), [*FED, 498.15, 6.97e6], "LSODA", rtol=tolerance, atol=tolerance).y[:, -1]
    return {"outflow.CH3OH": end[4], "outlet.T": end[7], "pressure_drop": 6.97e6 - end[8]}, time.perf_counter() - start
