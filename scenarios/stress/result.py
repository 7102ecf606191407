"""What a stress test reports."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from plsp.display import Displayed
from validator import Report

if TYPE_CHECKING:
    from scenarios.stress.bands import StockBands


@dataclass(frozen=True)
class Estimate:
    """A mean, with its 95% interval."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class ProductRisk:
    """`shortage_risk[0]` is the chance that period 1 closes with unmet demand."""

    name: str
    fill_rate: Estimate
    shortage_risk: tuple[float, ...]
    safety_stock: float


@dataclass(frozen=True)
class WeakSpot:
    """Where a shortage is most likely, and what that follows from."""

    product: str
    period: int
    risk: float
    cause: str


@dataclass(frozen=True)
class Difference:
    """A plan's figures less those of the first plan, run by run."""

    no_shortage: Estimate
    fill_rate: Estimate
    cost: Estimate


@dataclass(frozen=True)
class PlanRisk:
    """One plan's figures."""

    name: str
    no_shortage: Estimate
    fill_rate: Estimate
    cost: Estimate
    products: tuple[ProductRisk, ...]
    weak_spots: tuple[WeakSpot, ...]
    difference: Difference | None


class Details(NamedTuple):
    """What a reader is shown beside the figures: the conditions in words, and each plan's stock bands."""

    conditions: str = ""
    bands: "tuple[StockBands | None, ...]" = ()


@dataclass(frozen=True)
class StressResult(Displayed):
    """`reports` has each plan's validation. If one is invalid, nothing is run and `plans` is empty."""

    runs: int
    seed: int
    service: float
    plans: tuple[PlanRisk, ...]
    reports: dict[str, Report] = field(repr=False)
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    _details: Details = field(default_factory=Details, repr=False, compare=False)
    min_fill_rate: float | None = None

    @property
    def passed(self) -> bool:
        """Whether every plan is valid, and reaches `min_fill_rate` if that was given."""
        if self.min_fill_rate is None:
            return self.valid
        return self.valid and all(plan.fill_rate.mean >= self.min_fill_rate for plan in self.plans)

    @property
    def valid(self) -> bool:
        """Whether every plan is."""
        return all(report.valid for report in self.reports.values())

    def to_dict(self) -> dict[str, Any]:
        """What `plsp stress --json` prints. The first plan's figures stand at the top level too."""
        if not self.valid:
            plans = [{"name": name, **report.to_dict()} for name, report in self.reports.items()]
            findings = next(plan["findings"] for plan in plans if not plan["valid"])
            return {"passed": False, "valid": False, "findings": findings, "plans": plans, "notes": list(self.notes)}
        plans = [_with_lists(asdict(plan)) for plan in self.plans]
        first = {key: value for key, value in plans[0].items() if key not in ("name", "difference")}
        run = {"passed": self.passed, "valid": True, "runs": self.runs, "seed": self.seed, "service": self.service}
        return run | first | {"plans": plans, "notes": list(self.notes), "interrupted": self.interrupted}


def details_of(result: StressResult) -> Details:
    """A result's details, which are for the terminal and the page, and no part of the public result."""
    return result._details


def _with_lists(value: Any) -> Any:
    """The value with all its tuples turned into lists, as JSON would give it back."""
    if isinstance(value, dict):
        return {key: _with_lists(each) for key, each in value.items()}
    if isinstance(value, tuple):
        return [_with_lists(each) for each in value]
    return value
