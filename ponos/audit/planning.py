"""How many labels a simple random sample needs, by the normal approximation."""

import math

from ponos.errors import InputError
from ponos.metric import Z


def labels_for_precision(prevalence: float, precision: float, population: int | None = None) -> int:
    """For a 95% interval of p ± precision·p: the paper's equation 10 and Table 4."""
    check_share("precision", precision)
    return labels_for_variance(prevalence, (precision * prevalence / Z) ** 2, population)


def labels_for_change(prevalence: float, change: float, population: int | None = None) -> int:
    """In each of two periods, for intervals that part when the rate moves by `change`.

    That is the paper's rule. A test of the difference then has a power of 79%.
    """
    check_share("change", change)
    return labels_for_variance(prevalence, (change / (2 * Z)) ** 2, population)


def labels_for_variance(prevalence: float, variance: float, population: int | None = None) -> int:
    check_share("prevalence", prevalence)
    inverse = variance / (prevalence * (1 - prevalence)) + (1 / population if population else 0)
    if inverse < 1e-15:
        raise InputError("that would take more labels than there are comments in the world")
    return math.ceil(1 / inverse)


def check_share(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"the {name} must lie between 0 and 1, such as 0.2 for 20%, not {value:g}")
