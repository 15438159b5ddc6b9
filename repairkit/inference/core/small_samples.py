"""Corrections to the chi-squared distribution of a likelihood ratio, for few failures or few systems.

Each is exact, or nearly so, in a simple case, and the book's calibration tables measure it in others. A Bartlett
factor is the mean of the statistic over its degrees of freedom, and the statistic is divided by it (Bartlett, 1937).
"""

import math

from scipy.special import chdtrc, chdtri, lambertw

from repairkit.data.history import History

SMALL_SAMPLE = 40
"""From this many failures or systems on, no correction would move a level by a point, and none is made."""


def truncation_factor(history: History) -> float:
    """The Bartlett factor of a short log that stops at a failure.

    For one system under a power law, n/shape estimate is gamma with shape n − 1 (Crow, 1974), and the statistic has a
    mean of 1 + 13/(6n). A log that stops at a set time has 1 + 1/(6n), which needs no correction.
    """
    failures = len(history.failures.time)
    if not 0 < failures < SMALL_SAMPLE:
        return 1.0
    return 1 + 13 / 6 * float(history.failure_truncated.mean()) / failures


def covariate_factor(systems: int, coefficients: int, tested: int, between: float, statistic: float) -> float:
    """The Bartlett factor for covariates that are compared between a few systems that differ at random.

    If all the noise were between systems, this would be a normal regression on the systems, whose factor is
    m/(m − coefficients + tested/2 − 1). If all were Poisson it would be 1. The two are weighted by the share of the
    variance that is ``between`` systems, as it would be estimated with the tested coefficients left out.
    """
    if systems >= SMALL_SAMPLE:
        return 1.0
    regression = systems / max(systems - coefficients + tested / 2 - 1, 0.5)
    return 1 + (regression - 1) * (1 - (1 - between) * math.exp(-statistic / systems))


def variance_tail(statistic: float, systems: int, coefficients: int) -> float:
    """The p-value for no variance between a few systems (Crainiceanu and Ruppert, 2004).

    With equal systems the statistic is X − m − m·ln(X/m) wherever X exceeds m, and X is chi-squared on m less the
    number of ``coefficients``. For many systems that tends to the usual half of a chi-squared tail.
    """
    ratio = -lambertw(-math.exp(-1 - statistic / systems), -1).real
    return float(chdtrc(max(systems - coefficients, 1), systems * ratio))


def variance_root(way: int, level: float, systems: int, coefficients: int) -> float:
    """The likelihood root at the lower (``way`` −1) or the upper limit of that variance, from the same X.

    The estimate is biased low, so the upper limit lies at a greater root than the lower one.
    """
    ratio = chdtri(max(systems - coefficients, 1), (1 + way * level) / 2) / systems
    return math.sqrt(systems * (ratio - 1 - math.log(ratio)))
