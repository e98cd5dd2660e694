"""Figures from section 6 of Chen and Luedtke, arXiv:1912.13078."""

from typing import NamedTuple


class Means(NamedTuple):
    """Means over 20 samples with the half-widths of their 95% intervals; violation in percent."""

    objective: float
    objective_margin: float
    violation: float
    violation_margin: float


class Separations(NamedTuple):
    """The general MILP ran out of its 600 s each time; the other closed at the root. Gaps in %."""

    general_gap: float
    general_nodes: int
    general_lp_gap: float
    fixed_seconds: float


class Generation(NamedTuple):
    seconds: float
    milp_seconds: float
    milps: int


# Keyed by (n, m, N).
CONTINUOUS = {
    (10, 10, 100): Means(118.0, 1.1, 2.38, 0.83),
    (10, 10, 500): Means(120.8, 0.8, 0.57, 0.18),
    (10, 10, 1000): Means(121.9, 0.6, 0.31, 0.09),
    (10, 40, 100): Means(434.3, 4.9, 1.46, 0.51),
    (10, 40, 500): Means(442.3, 2.9, 0.35, 0.13),
    (10, 40, 1000): Means(447.0, 3.1, 0.17, 0.06),
    (20, 10, 100): Means(113.9, 0.8, 3.55, 1.07),
    (20, 10, 500): Means(118.0, 0.8, 0.58, 0.19),
    (20, 10, 1000): Means(118.9, 0.6, 0.30, 0.09),
    (20, 40, 100): Means(454.3, 3.0, 1.75, 0.57),
    (20, 40, 500): Means(460.1, 1.9, 0.61, 0.18),
    (20, 40, 1000): Means(464.8, 2.6, 0.30, 0.11),
    (40, 10, 100): Means(113.3, 1.0, 3.41, 1.19),
    (40, 10, 500): Means(116.1, 0.6, 0.72, 0.21),
    (40, 10, 1000): Means(117.3, 0.4, 0.31, 0.07),
    (40, 40, 100): Means(461.2, 2.9, 3.00, 0.74),
    (40, 40, 500): Means(473.1, 1.8, 0.49, 0.12),
    (40, 40, 1000): Means(475.8, 1.8, 0.28, 0.07),
}
INTEGER = {
    (5, 10, 50): Means(137.9, 1.1, 3.06, 1.14),
    (5, 10, 100): Means(140.3, 1.2, 1.20, 0.40),
    (5, 10, 500): Means(141.9, 0.9, 0.42, 0.13),
    (5, 40, 50): Means(470.2, 6.7, 3.37, 1.67),
    (5, 40, 100): Means(473.2, 4.8, 1.91, 0.79),
    (5, 40, 500): Means(487.3, 3.8, 0.35, 0.15),
    (10, 10, 50): Means(117.0, 1.4, 3.64, 1.38),
    (10, 10, 100): Means(118.0, 1.1, 2.39, 0.83),
    (10, 10, 500): Means(120.8, 0.8, 0.54, 0.17),
    (10, 40, 50): Means(428.6, 6.0, 3.31, 1.65),
    (10, 40, 100): Means(434.3, 4.9, 1.46, 0.51),
    (10, 40, 500): Means(442.3, 2.9, 0.35, 0.13),
    (20, 10, 50): Means(112.8, 1.2, 6.09, 2.43),
    (20, 10, 100): Means(113.9, 0.8, 3.46, 1.02),
    (20, 10, 500): Means(118.0, 0.8, 0.57, 0.18),
    (20, 40, 50): Means(450.8, 3.2, 2.66, 0.89),
    (20, 40, 100): Means(454.3, 3.0, 1.74, 0.57),
    (20, 40, 500): Means(460.1, 1.9, 0.60, 0.18),
}
# Keyed by (m, factors), with n = 10 and N = 100.
SEPARATIONS = {
    (10, 5): Separations(32.7, 1_180_000, 73.1, 0.02),
    (10, 10): Separations(26.6, 412_000, 32.6, 0.08),
    (10, 20): Separations(17.9, 215_000, 20.4, 0.38),
    (40, 20): Separations(33.1, 7214, 33.6, 0.42),
    (40, 40): Separations(15.3, 2512, 15.4, 1.29),
}
# Keyed by (n, m), with m factors and N = 1000.
GENERATION = {
    (10, 10): Generation(4, 0.3, 2),
    (10, 40): Generation(16, 2.9, 2),
    (40, 10): Generation(29, 1.6, 3),
    (40, 40): Generation(157, 28.0, 2),
}
# The text gives these two for its figures, at N = 1000: where reliable decisions begin, and the
# cheapest one's extra cost over plain SAA.
FIRST_RELIABLE_GAMMA = {1000: 0.7}
RELIABILITY_PREMIUM = {1000: 0.446}
