"""Information criteria, for every kind of fit."""

import math
from abc import abstractmethod

from repairkit.data.fleet import Fleet
from repairkit.display import Result


class ScoredFit(Result):
    """A result with a maximised log-likelihood ℓ and p estimated parameters."""

    fleet: Fleet

    @property
    @abstractmethod
    def loglik(self) -> float: ...

    @property
    @abstractmethod
    def parameter_count(self) -> int: ...

    @property
    def aic(self) -> float:
        """−2ℓ + 2p. Lower is better, among fits with the same kind of likelihood."""
        return -2 * self.loglik + 2 * self.parameter_count

    @property
    def bic(self) -> float:
        """−2ℓ + p · ln(number of failures). Lower is better."""
        return -2 * self.loglik + self.parameter_count * math.log(len(self.fleet.failure_times))
