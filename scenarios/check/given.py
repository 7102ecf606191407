"""The instances that the user brings: saved counterexamples, and their own."""

from collections.abc import Sequence
from pathlib import Path

from plsp.errors import InputError
from plsp.files.disk import FilePath
from plsp.instance import Instance
from plsp.io import as_instance
from plsp.words import count, joined
from scenarios.check import saved
from scenarios.check.coverage import USUAL, Coverage
from scenarios.check.trial import Trial


class Given:
    """They are read at once, so that a bad file is refused before any work.

    Attributes:
        notes: On how they were read, and on any that is not used as it is.
    """

    def __init__(self, folder: Path | None, own: Instance | FilePath | Sequence[Instance | FilePath]) -> None:
        self.notes: list[str] = []
        self._saved: dict[str, Instance] = {}
        if folder is not None:
            self._saved, self.notes = saved.load(folder)
        self._used: list[str] = []
        self._own: list[tuple[str, Instance]] = []
        for number, each in enumerate(own if isinstance(own, Sequence) and not isinstance(own, str) else [own], 1):
            name, instance = f"Your instance {number}" if isinstance(each, Instance) else str(each), as_instance(each)
            if keys := _beyond_a_check(instance):
                raise InputError(
                    f"{name}: a check cannot express {keys}. Give an instance of one machine, with no setup under way."
                )
            self._own.append((name, instance))
            self.notes += instance.notes

    def within(self, coverage: Coverage) -> list[Instance]:
        """Those that can be tried. The user's own lose what is left out, where that can be done."""
        instances = []
        for name, instance in self._saved.items():
            if keys := _beyond_a_check(instance):
                self.notes.append(f"{name} was not used, since a check cannot express {keys}.")
            elif excluded := _words(coverage.excluded_in(instance)):
                self.notes.append(f"{name} was not used, since it has {excluded}.")
            else:
                instances.append(instance)
                self._used.append(name)
        for name, instance in self._own:
            stripped = coverage.stripped(instance)
            if excluded := _words(coverage.excluded_in(stripped)):
                self.notes.append(f"{name} was not used, since it has {excluded}.")
                continue
            if excluded := _words(coverage.excluded_in(instance)):
                self.notes.append(f"{name} was tried without {excluded}.")
            instances.append(stripped)
            self._used.append(name)
        return instances

    def note_what_came_of(self, trials: Sequence[Trial], rule: str) -> None:
        """Name those that were skipped, or whose optimum was not compared. Their trials come first."""
        for name, trial in zip(self._used, trials, strict=False):
            if trial.skipped is not None:
                self.notes.append(f"{name} was not used, since the model skips it.")
            elif rule != "none" and rule not in trial.optima and not trial.failures:
                self.notes.append(f"{name} had {count(trial.plans, 'plan')} replayed, but its optimum was not settled.")


def _beyond_a_check(instance: Instance) -> str:
    keys = [key for key in ("machines", "setup_remaining") if getattr(instance, key) is not None]
    return joined(keys) if keys else ""


def _words(names: list[str]) -> str:
    return joined([USUAL[name] for name in names]) if names else ""
