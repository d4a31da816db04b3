"""Theorem 1 on an example that is worked by hand from the paper's formulas.

With α1 = (2 − γ) ε^(γ−1) = 3, and the largest λ1, λ2 and λ3 adding up to 7:

    θ0* = c q_m² + g + f q_m + d + m2 q_mm = 1 + 7 + 3 + 1 + 4 = 16
    θ1* = c q_m (3 + 7) + f + m2 (λ1 + λ2 + λ3 α1) = 10 + 3 + 36 = 49
    θ2* = c (2 + 7) = 9
"""

import dataclasses
import math

import pytest

from gaingym import theory

TASK = "two-link-arm"  # n = 2
PLANT = theory.Properties(c=1, g=7, f=3, d=1, m1=2, m2=4, asymmetry=0, skew_error=0, q_m=1, q_mm=1)
GAINS = {"Lambda": 2, "lambda1": 5, "lambda2": 1, "lambda3": 1, "gamma": 0.5, "epsilon": 0.25}
GAINS |= {"beta": [3, 1.5, 6], "sigma": 3, "mu": 0}


def test_the_coefficients():
    assert theory.bound_coefficients(TASK, PLANT, GAINS) == pytest.approx([16, 49, 9])


@pytest.mark.parametrize(("sigma", "eta"), [(3, 1.5), (10, 2)])
def test_design_a(sigma, eta):
    """η = min(2σ / 4, 2 · 1.5 / 1.5), and ω = (2 / 1.5) (3 · 64 + 1.5 · 343 + 6 · 27) = 1158."""
    level = (1158 / (0.5 * eta)) ** (4 / 3)
    found = theory.theorem1(TASK, PLANT, GAINS | {"v": 0.5, "sigma": sigma})
    assert found == pytest.approx((eta, 1158, level, level**0.5, 2**0.5 * level, 0))


def test_design_b():
    """η = min(2, 1.5 / 2) / 2, and ω = (3 · 256 + 1.5 · 2401 + 6 · 81) / 2.

    V(0) = 4 (60² + 80²) / 2 + (256 + 2401 + 81) / 2 = 21369.
    """
    found = theory.theorem1(TASK, PLANT, GAINS | {"v": 1}, s0=[60, 80])
    time = math.log(21369 / 12948) / (0.5 * 0.375)
    assert found == pytest.approx((0.375, 2427.75, 12948, 113.7893, 18311.24, time))


@pytest.mark.parametrize(
    ("s_bound", "lambda1", "radius"), [(0.1, 5, 0.25), (1, [0.1, 5], 10), (2, 5, 4)]
)
def test_each_term_of_the_region(s_bound, lambda1, radius):
    """Φ = √n max(ε, s̄ / min λ1, (s̄ / λ3)²). m1 alone sets s̄ = √(2 · 12948 / m1)."""
    plant = dataclasses.replace(PLANT, m1=2 * 12948 / s_bound**2)
    found = theory.theorem1(TASK, plant, GAINS | {"v": 1, "lambda1": lambda1})
    assert (found.s_bound, found.region) == pytest.approx((s_bound, 2**0.5 * radius))
