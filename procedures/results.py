"""Results, as every procedure reports them."""

from dataclasses import dataclass, field

from procedures import _scope
from procedures._editions import NEWEST
from procedures.inputs import Inputs
from procedures.job import Job
from procedures.metrology import rounding
from procedures.metrology.budget import Budget
from procedures.metrology.conformity import conforms
from procedures.text import Text


@dataclass(frozen=True, kw_only=True)
class Result:
    item: str
    point: float | None
    device: str
    value: float
    decimals: int
    unit: str = "°C"
    budget: Budget | None = None
    limit: float | None = None
    limit_decimals: int = 0  # the fewest decimals to print, as the standard writes the limit
    conforms: bool | None = None
    figures: dict[str, float] = field(default_factory=dict)  # means and the like, by name
    series: str = ""  # the name of the device's range, to distinguish results at one point
    absolute: bool = False  # it is a temperature, and not a difference of two
    own_budget: bool = (
        False  # whether its budget differs from that of the device's first result at this point
    )

    @property
    def reported(self) -> str:
        return rounding.fixed(self.value, self.decimals)

    @property
    def reported_uncertainty(self) -> str | None:
        return _scope.printed(self.budget, self.decimals) if self.budget else None

    @property
    def reported_limit(self) -> str | None:
        if self.limit is None:
            return None
        plain = printed_limit(self.limit)
        return (
            plain
            if len(plain.partition(".")[2]) >= self.limit_decimals
            else f"{self.limit:.{self.limit_decimals}f}"
        )


@dataclass(frozen=True)
class Gap:
    """Something that the method asks for and the readings lack, for one device or for all."""

    text: Text
    device: str | None = None


@dataclass
class Evaluation:
    job: Job
    results: list[Result] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # budget inputs
    failed: dict[str, list[Text]] = field(default_factory=dict)  # a verification's failed items, by device
    undecided: set[str] = field(default_factory=set)  # devices whose verification has nothing to judge by
    edition: int = NEWEST

    def of(self, item: str, device: str | None = None) -> list[Result]:
        return [result for result in self.results if result.item == item and device in (None, result.device)]

    def budget(self, inputs: Inputs, probability: float | None = None) -> Budget | None:
        """A result's budget, whose U is not below the laboratory's accredited best."""
        budget = self._partial_budget(inputs, probability)
        return budget and _scope.raised(self.job, inputs.point, budget)

    def _partial_budget(self, inputs: Inputs, probability: float | None = None) -> Budget | None:
        """A budget that only feeds into another, and so is not raised to the accredited best."""
        self.missing += [name for name in inputs.missing if name not in self.missing]
        return inputs.budget(probability)

    def judge(
        self, value: float, budget: Budget | None, limit: float | None, decimals: int | None = None
    ) -> bool | None:
        """Conformity, if the job asks for a statement. `decimals` are those that the result is printed to."""
        conformity = self.job.conformity
        if not conformity or limit is None or (budget is None and conformity.rule != "simple"):
            return None
        decimals = decimals_with(budget, 6) if decimals is None else decimals
        guard = budget.expanded if budget and conformity.rule != "simple" else 0
        if guard and isinstance(budget, _scope.RaisedBudget):
            guard = float(_scope.printed(budget, decimals))
        return self.within(value, limit, decimals, guard)

    def within(self, value: float, limit: float, decimals: int, guard: float = 0.0) -> bool:
        """Whether a result, and its guard band if it has one, lie within a limit by the printed figures."""
        # Edition 1 compared unrounded figures, and so could print "5.0, ±5, fail".
        if self.edition >= 2:
            value, limit = float(rounding.fixed(value, decimals)), float(printed_limit(limit))
            guard = float(rounding.uncertainty(guard, decimals))
        return conforms("guard-band", value, guard, limit)

    def limit(self, of_method: float | None) -> float | None:
        return (self.job.conformity and self.job.conformity.limit) or of_method


def is_accredited(job: Job, result: Result) -> bool | None:
    """None if the laboratory states no scope. A result whose U was not checked against the CMC is outside the scope."""
    if not _scope.has_scope(job):
        return None
    is_checked = result.budget is None or isinstance(result.budget, _scope.RaisedBudget)
    return is_checked and _scope.best(job, result.point) is not None


def decimals_with(budget: Budget | None, otherwise: int) -> int:
    """A result is printed to the same decimal place as its U."""
    return rounding.decimals_for(budget.expanded) if budget and budget.expanded else otherwise


def printed_limit(limit: float) -> str:
    return f"{round(limit, 6):g}"
