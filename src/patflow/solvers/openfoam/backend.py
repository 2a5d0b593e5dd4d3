"""Run simpleFoam or pimpleFoam, and follow it from checkpoint to checkpoint."""

import re
import shutil
import signal
import time
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from subprocess import Popen

from patflow.errors import InputError, JobError
from patflow.processes import Killed, outside_signal, reported_kill, running, tail
from patflow.solvers.driver import CheckpointLost
from patflow.solvers.fields import Fields
from patflow.solvers.history import History
from patflow.solvers.openfoam import case, conditions, install, mpi, samples, selftest
from patflow.solvers.openfoam.files import is_whole
from patflow.solvers.openfoam.monitors import Table, read_monitors
from patflow.solvers.protocol import Diverged, Problem

_POLL_S = 0.05, 10.0
"""The least and the most time between looks for a checkpoint."""
_HERE = Path("/proc/self/cwd")


def path_shield(folder: Path) -> list[str]:
    """What to put before a program that runs in `folder`.

    OpenFOAM reads its folder from PWD, and aborts on spaces or quotes. Linux has an alias for it.
    """
    if re.fullmatch(r"[\w/.+@=,-]*", str(folder), re.ASCII):
        return []
    if not _HERE.exists():
        raise InputError(
            f"{folder}: OpenFOAM cannot work under a path with spaces, accents or punctuation; "
            "give a plain one with --out"
        )
    # srun would take the first file of that name on the PATH, even one that cannot be run.
    return [shutil.which("env") or "env", f"PWD={_HERE}"]


class OpenFoam:
    def __init__(self, problem: Problem, folder: Path, log: Path, ranks: int) -> None:
        self.problem, self.folder, self.log, self.ranks = problem, folder.resolve(), log, ranks
        self.environment = {
            "FOAM_SIGFPE": "true",
            # Keep freed fields in the heap: handing them back to the kernel costs a tenth more.
            # A high mmap threshold would not do, since glibc up to 2.34 ignores one over 32 MiB.
            "MALLOC_MMAP_MAX_": "0",
            "MALLOC_TRIM_THRESHOLD_": "4000000000",
            "FOAM_FILEHANDLER": "uncollated",
            **mpi.VARIABLES,
        } | install.environment()
        self.log_start = 0

    @staticmethod
    def probe() -> str:
        selftest.check_one_rank()
        return install.version()

    def prepare(self, start: Fields | None) -> None:
        problem = self.problem
        case.write_constant(problem, self.folder / "constant", install.find().release)
        case.write_system(problem, self.folder / "system", self.ranks, install.find().release)
        conditions.write_start(problem, start or conditions.at_rest(problem), self.folder / "0")
        if start and problem.stage == "mrf":
            conditions.write_relative_flux(problem, start, self.folder / "0")

    def advance(self, step: int) -> Generator[History, None, None]:
        self._rewind(step)
        program = case.application(self.problem)
        first, interval = step, self.problem.controls.interval
        monitors, known = self.folder / "postProcessing", dict[Path, Table]()
        with self._running([program], self.ranks) as process:
            last = time.monotonic()
            while True:
                status = process.poll()
                # Function objects report a step only after its fields have been written.
                rows = slice(step - first, step - first + interval)
                history = None
                if self._has_begun(step + interval):
                    history = read_monitors(self.problem, monitors, first, rows, known)
                if history is not None:
                    step += interval
                    if not self._is_whole(step):
                        raise JobError(
                            f"the checkpoint at step {step} is cut short; is the disk full?"
                        )
                    self._keep_samples(step)
                    yield history
                    last = time.monotonic()
                    self._remove(self._checkpoints(step - interval) if step > interval else [])
                elif status is not None:
                    raise self._failure(program, status)
                else:
                    # Slow runs are looked at seldom, which spares a cluster's file server.
                    time.sleep(min(max((time.monotonic() - last) / 20, _POLL_S[0]), _POLL_S[1]))

    def fields(self, step: int) -> Fields:
        self._keep_only(step)
        self._gather(step)
        (self.folder / "case.foam").touch()
        return samples.read_fields(self.problem, step, self._checkpoints(step))

    def samples(self, steps: range) -> Iterator[Fields]:
        return samples.load(self.problem, self.folder / "samples", steps)

    def _keep_samples(self, step: int) -> None:
        """Move the fields written since the last checkpoint out of the time folders."""
        controls, written = self.problem.controls, defaultdict(list)
        for at, path in self._times():
            if step - controls.interval < at <= step and at % controls.sample_interval == 0:
                written[at].append(path)
        for at, folders in written.items():
            if at < step:
                self._check_written(folders)
            fields = samples.read_fields(self.problem, at, folders)
            samples.keep(self.problem, self.folder / "samples", at, fields)
            if at < step:
                self._remove(folders)

    def _times(self) -> list[tuple[int, Path]]:
        """Every time folder, whole or of one rank, with its step."""
        found = [*self.folder.glob("[0-9]*"), *self.folder.glob("processor*/[0-9]*")]
        return [(self._step_of(path), path) for path in found]

    def _step_of(self, folder: Path) -> int:
        return round(float(folder.name) / (self.problem.time_step or 1))

    def _has_begun(self, step: int) -> bool:
        """Whether a checkpoint is being written. It lists one folder, however many ranks run."""
        first = self.folder / "processor0" if self.ranks > 1 else self.folder
        return any(self._step_of(path) == step for path in first.glob("[0-9]*"))

    def _checkpoints(self, step: int) -> list[Path]:
        return [path for at, path in self._times() if at == step]

    @staticmethod
    def _remove(folders: list[Path]) -> None:
        for folder in folders:
            shutil.rmtree(folder, ignore_errors=True)

    def _pieces(self) -> int:
        """Ranks among which the case is split. The marker says that their pieces are current."""
        is_split = (self.folder / "decomposed").exists()
        return len(list(self.folder.glob("processor*"))) if is_split else 0

    def _is_whole(self, step: int) -> bool:
        pieces = self._pieces()
        folders = [f for f in self._checkpoints(step) if (f.parent != self.folder) == bool(pieces)]
        needed = ["U", "p", "k", "nut", conditions.dissipation_name(self.problem)]
        needed += ["phi", "uniform/time"] if step else []
        needed += ["polyMesh/points"] if step and self.problem.stage == "sliding" else []
        if len(folders) != max(1, pieces):
            return False
        if not all((folder / name).is_file() for folder in folders for name in needed):
            return False
        files = (path for folder in folders for path in folder.rglob("*") if path.is_file())
        # The function objects' own state is written after their rows, and no restart needs it.
        return not step or all(is_whole(f) for f in files if f.parent.name != "functionObjects")

    def _keep_only(self, step: int) -> None:
        if not self._is_whole(step):
            raise CheckpointLost(f"the checkpoint at step {step} is missing or cut short")
        self._remove([path for at, path in self._times() if at not in (0, step)])
        self._remove([path / "uniform/functionObjects" for path in self._checkpoints(step)])

    def _gather(self, step: int) -> None:
        """Join the ranks' pieces, which are kept until the joined checkpoint is whole."""
        marker = self.folder / "decomposed"
        if marker.exists() and step:
            self._remove([path for path in self._checkpoints(step) if path.parent == self.folder])
            self._run("reconstructPar", "-latestTime", "-noFunctionObjects")
            self._check_written(self._checkpoints(step))
        marker.unlink(missing_ok=True)
        self._remove(list(self.folder.glob("processor*")))

    def _rewind(self, step: int) -> None:
        self._keep_only(step)
        self._remove([self.folder / "postProcessing"])
        if self._pieces() == self.ranks:
            return
        self._gather(step)
        case.write_system(self.problem, self.folder / "system", self.ranks, install.find().release)
        if self.ranks > 1:
            self._run("decomposePar", "-latestTime", "-copyUniform", "-noFunctionObjects")
            self._check_written(self.folder.glob("processor*"))
            (self.folder / "decomposed").touch()

    @staticmethod
    def _check_written(folders: Iterable[Path]) -> None:
        for path in (path for folder in folders for path in folder.rglob("*")):
            if path.is_file() and not is_whole(path):
                raise JobError(f"{path.name} was cut short as it was written; is the disk full?")

    def _running(
        self, command: Sequence[str], ranks: int = 1
    ) -> AbstractContextManager["Popen[bytes]"]:
        launcher = mpi.launcher(ranks) if ranks > 1 else []
        for program in (command[0], *launcher[:1]):
            if not shutil.which(program, path=self.environment.get("PATH")):
                raise JobError(f"there is no {program} on the PATH of the machine that ran the job")
        self.log_start = self.log.stat().st_size if self.log.exists() else 0
        line = [*launcher, *path_shield(self.folder), *command, *["-parallel"] * (ranks > 1)]
        return running(line, self.folder, self.log, self.environment)

    def _run(self, *command: str) -> None:
        with self._running(command) as process:
            if status := process.wait():
                raise self._failure(command[0], status)

    def _failure(self, program: str, status: int) -> Exception:
        """Only what the program has just printed counts: the log also holds earlier attempts."""
        text = tail(self.log, 200, self.log_start)
        if status in (-signal.SIGFPE, 128 + signal.SIGFPE) or re.search(
            r"sigFpe::sigHandler|Floating point exception(?! trapping)", text
        ):
            return Diverged("the solver met a floating-point exception")
        if how := reported_kill(text):  # first: the ranks that are left may print fatal errors
            return Killed(f"{program} {how}")
        if fatal := re.search(r"FOAM FATAL.*", text, re.DOTALL):
            said = "\n".join(fatal[0].splitlines()[:6])
        elif cause := outside_signal(status):
            return Killed(f"{program} was killed by {cause.name}")
        else:
            said = tail(self.log, 5, self.log_start)
        return JobError(f"{program} ended with status {status}:\n{said}")
