"""What a check of a formulation reports."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

from plsp.display import Displayed
from plsp.files.instance import json_text
from plsp.files.plan import table as plan_table
from plsp.instance import Instance
from plsp.plan import Plan
from validator import Report

Kind: TypeAlias = Literal["crash", "impossible", "undercharged", "cuts-off-optimum"]
KINDS: tuple[Kind, ...] = ("crash", "impossible", "undercharged", "cuts-off-optimum")


@dataclass(frozen=True)
class Failure:
    """A counterexample. `plan` is the model's, or for `cuts-off-optimum` the better one; `report` is its replay."""

    kind: Kind
    instance: Instance
    message: str
    plan: Plan | None = None
    report: Report | None = field(default=None, repr=False)
    model_plan: Plan | None = None
    constraints: tuple[str, ...] = ()
    count: int = 1

    def to_dict(self) -> dict[str, Any]:
        """As in the command's JSON."""
        return {
            "kind": self.kind,
            "instance": self.instance.to_dict(),
            "plan": None if self.plan is None else self.plan.to_records(),
            "message": self.message,
            "claimed_cost": None if self.plan is None else self.plan.claimed_cost,
            "findings": [] if self.report is None else self.report.to_dict()["findings"],
            "model_plan": None if self.model_plan is None else self.model_plan.to_records(),
            "constraints": list(self.constraints),
            "count": self.count,
        }

    def __str__(self) -> str:
        text = f"{self.kind}: {self.message}\n{json_text.dumps(self.instance)}"
        if self.plan is not None:
            text += plan_table.dumps(self.plan, self.instance).replace("\r\n", "\n")
        return text


@dataclass(frozen=True)
class WiderRule:
    """What the next wider rule would gain, on the instances tried."""

    rule: str
    compared: int
    cheaper: int
    mean_saving: float  # A share of the model's cost, over the instances where the wider rule is cheaper.
    only_feasible: int


@dataclass(frozen=True)
class CheckResult(Displayed):
    """What was tried, and what was found. `instances` includes those that were skipped or left unsettled.

    `notes` say what was chosen where a program's plan left something open.
    """

    failures: tuple[Failure, ...]
    instances: int
    skipped: int
    unsettled: int
    plans: int
    compared: int
    seed: int
    rule: str | None
    wider_rule: WiderRule | None
    message: str
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether something was tried, and nothing failed."""
        return not self.failures and self.instances > self.skipped + self.unsettled

    def to_dict(self) -> dict[str, Any]:
        """What `plsp check --json` prints."""
        return {"passed": self.passed, **vars(self)} | {
            "failures": [failure.to_dict() for failure in self.failures],
            "wider_rule": None if self.wider_rule is None else asdict(self.wider_rule),
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return "\n\n".join([self.message, *map(str, self.failures)])
