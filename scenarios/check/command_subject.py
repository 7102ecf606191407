"""A program under test, in any language: it reads an instance's file and writes a plan's."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from plsp import limits
from plsp.errors import InputError, Unsupported, quoted
from plsp.files import disk, notes
from plsp.files.plan import table as plan_table
from plsp.files.tables import numbers, sources
from plsp.files.tables.csv_text import from_csv
from plsp.instance import Instance
from plsp.io import write_instance
from plsp.plan import Plan
from plsp.tolerance import Tolerance
from scenarios.check.subject import Answer, Crash, Hang

# A line such as "plsp: cost 833.76". The groups are its first word, and the rest.
_STATEMENT = re.compile(r"^\s*plsp:\s*(\w+)[ \t]*(.*?)\s*$", re.MULTILINE)
_OUTPUT_KEPT = 2**20


@dataclass(frozen=True)
class CommandSubject:
    """The words of a command, in which {instance} and {plan} stand for the two files."""

    words: tuple[str, ...]
    timeout: float

    @staticmethod
    def parse(command: str, timeout: float) -> "CommandSubject":
        """Split a command as a shell would. No shell runs it."""
        try:
            words = tuple(shlex.split(command, posix=os.name == "posix"))
        except ValueError as error:
            raise InputError(f"the command cannot be split into words ({error}). Check its quotes.") from None
        if not all(any(mark in word for word in words) for mark in ("{instance}", "{plan}")):
            raise InputError("the command must name both files, as in 'prog {instance} {plan}'. Add what is missing.")
        if not shutil.which(words[0]):
            raise InputError(f"there is no program {quoted(words[0])}. Give its path, or put its interpreter first.")
        return CommandSubject(words, limits.seconds(timeout, "the timeout"))

    def answer(self, instance: Instance, probes: int, tight: bool = False) -> Answer:
        """Run the program once. There is no way to probe it."""
        with tempfile.TemporaryDirectory(prefix="plsp-") as name:
            folder = Path(name)
            write_instance(instance, folder / "instance.json")
            output = self._run(folder)
            return _read_answer(output, folder / "plan.csv", instance)

    def blame(self, instance: Instance, better: Plan) -> tuple[str, tuple[str, ...]]:
        """Give only a hint, since a program's constraints are out of sight."""
        return "If the program is a heuristic, check it with --rule none.", ()

    def _run(self, folder: Path) -> str:
        """Run the program on the files in a folder, and return the end of what it printed."""
        paths = {"{instance}": folder / "instance.json", "{plan}": folder / "plan.csv"}
        words = [re.sub(r"\{(instance|plan)\}", lambda match: str(paths[match[0]]), word) for word in self.words]
        with (folder / "output").open("w+b") as log:
            try:
                process = subprocess.Popen(
                    words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
                )
            except OSError as error:
                raise InputError(f"{words[0]} cannot be run ({error.strerror}). Put its interpreter first.") from None
            try:
                status = process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                raise Hang(f"The program did not finish in {self.timeout:g} s. Mend it, or raise --timeout.") from None
            finally:
                _stop(process)
            size = log.seek(0, os.SEEK_END)
            log.seek(max(size - _OUTPUT_KEPT, 0))
            # The folder's name is random, and would make the message differ from run to run.
            output = log.read().decode(errors="replace").replace(f"{folder}{os.sep}", "")
        if status:
            raise Crash(_with_output(f"The program ended with status {status}.", output))
        return output


def _read_answer(output: str, plan_path: Path, instance: Instance) -> Answer:
    """The answer in what the program printed, and in the plan that it wrote."""
    said = {word.lower(): rest for word, rest in _STATEMENT.findall(output)}
    if "unsupported" in said:
        raise Unsupported(said["unsupported"])
    if "infeasible" in said:
        return Answer(None)
    if not plan_path.exists():
        raise Crash(_with_output('The program wrote no plan, and did not print "plsp: infeasible".', output))
    try:
        with notes.collected() as chosen, sources.about("plan.csv"):
            cells = from_csv(disk.text_of(disk.read_bytes(plan_path)))
            plan = plan_table.parse(cells, instance, Tolerance.of(instance))
        cost = numbers.plain(said["cost"], "the cost") if "cost" in said else None
        return Answer(Plan(plan.rows, cost, notes=tuple(chosen)))
    except InputError as error:
        raise Crash(f"The program's answer cannot be read: {error}") from None


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End the program, and any solver that it started."""
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _with_output(message: str, output: str) -> str:
    return "\n".join([message, *output.splitlines()[-20:]])
