"""One of our own models under test. Pyomo is imported only where it is solved, so workers start without waiting."""

from dataclasses import dataclass

from plsp.instance import Instance
from plsp.plan import MODEL_COLUMNS, Plan
from scenarios.check.subject import Answer, Subject


@dataclass(frozen=True)
class BuiltInSubject:
    """A built-in model by name. Its stock, setup flags and setup times are checked along with its quantities."""

    model: str
    as_printed: tuple[str, ...]

    def answer(self, instance: Instance, probes: int, tight: bool = False) -> Answer:
        """As for any Pyomo model."""
        return self._subject().answer(instance, probes, tight)

    def blame(self, instance: Instance, better: Plan) -> tuple[str, tuple[str, ...]]:
        """As for any Pyomo model."""
        return self._subject().blame(instance, better)

    def _subject(self) -> Subject:
        from scenarios.check.builders import BuiltIn
        from scenarios.check.pyomo_subject import PyomoSubject

        return PyomoSubject(BuiltIn(self.model, self.as_printed), {column: column for column in MODEL_COLUMNS})
