"""An audit's design: the choices that are fixed before any label is seen."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ponos.audit.allocation import Allocation
from ponos.audit.strata import Binning
from ponos.errors import InputError, explain


class Design(BaseModel):
    """The defaults are the paper's."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    binning: Binning = Binning.QUANTILE
    strata: int = Field(8, ge=1, le=256)
    pilot: int = Field(50, ge=2, description="The first batch's labels in each stratum.")
    allocation: Allocation = Allocation.PILOT
    precision: float = Field(0.2, gt=0, lt=1, description="The goal: p ± this share of p.")
    removed_labels: int = Field(200, ge=2, description="The sample of what was removed.")
    reserve: int = Field(10_000, ge=2, description="Items set aside from each stratum.")
    seed: int = Field(0, ge=0)

    @classmethod
    def of(cls, *, score_aware: bool = False, **choices: object) -> Self:
        """A choice of None is left at its default."""
        given = {name: value for name, value in choices.items() if value is not None}
        try:
            return cls.model_validate((SCORE_AWARE if score_aware else {}) | given)
        except ValidationError as error:
            raise InputError(explain(error)) from error


SCORE_AWARE: dict[str, object] = {
    "binning": Binning.TAIL,
    "allocation": Allocation.CURVE,
    "pilot": 25,
}
