"""One of our own models under test. Pyomo is imported only where it is solved, so workers start without waiting."""

from dataclasses import dataclass

from plsp.instance import Instance
from plsp.plan import MODEL_COLUMNS
from scenarios.check.subject import Attempt


@dataclass(frozen=True)
class BuiltInSubject:
    """A built-in model by name. Its stock, setup flags and setup times are checked along with its quantities."""

    model: str
    as_printed: tuple[str, ...] = ()

    def on(self, instance: Instance) -> Attempt:
        """As for any model."""
        from scenarios.check.builders import BuiltIn
        from scenarios.check.model_subject import ModelSubject

        names = {column: column for column in MODEL_COLUMNS}
        return ModelSubject.of(BuiltIn(self.model, self.as_printed), names).on(instance)
