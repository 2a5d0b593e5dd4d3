"""A stand-in for Fluent's server, behind PyFluent's own generated settings classes.

It solves nothing: its monitors and fields are made up, in Fluent's file formats and signs. It
refuses any path, keyword, type, zone name or enumerated value that it cannot vouch for.

Run as a program, it is Fluent's Python console, and carries out a journal.
"""

import ast
import math
import pickle
import re
import signal
import socket
import sys
from functools import cache
from pathlib import Path
from unittest.mock import create_autospec

import ansys.fluent.core as pyfluent
import numpy as np
import psutil
from ansys.fluent.core.solver import flobject
from fluent_standin_mesh import read_mesh
from scipy.spatial import KDTree

from patflow.mesh.model import rotation

_REAL_CONNECT = pyfluent.connect_to_fluent
RISE, MOMENT, FORCE = 1.2e5, 40.0, (30.0, -20.0, 500.0)

# Choices that Fluent serves only at run time, as users' scripts for it spell them.
_UPWIND = ["first-order-upwind", "second-order-upwind"]
_FIELDS = ["pressure", "total-pressure", "x-velocity", "y-velocity", "z-velocity"]
_FIELDS += ["turb-kinetic-energy", "turb-diss-rate", "specific-diss-rate"]
_RUN_TIME = {
    "flow_scheme": ["SIMPLE", "SIMPLEC", "PISO", "Coupled"],
    "discretization_scheme[pressure]": ["second-order", "standard", "presto!"],
    **{f"discretization_scheme[{name}]": _UPWIND for name in ("mom", "k", "epsilon", "omega")},
    "criterion_type": ["absolute", "relative", "none"],
    "frequency_of": ["iteration", "time-step"],
    "copy_by_name.type": ["fluid"],
    "copy_by_name.name": ["water-liquid"],
    **dict.fromkeys(["field", "quantities", "cell_func_domain"], _FIELDS),
}
_FREE_TEXT = ("file_name", "filename", "create_manually.name")
_FACE_ZONES = ("wall", "velocity-inlet", "pressure-outlet")
_INTERPOLATED = {"turb-kinetic-energy": "k", "turb-diss-rate": "epsilon"}
_INTERPOLATED["specific-diss-rate"] = "omega"

PROGRAM = """#!/bin/bash
echo "$@" >> launches.txt
echo "$@" >> '{home}/launches.txt'
for word; do case $word in -sifile=*) address=${{word#-sifile=}};; esac; done
setsid sleep 300 &
echo "$$ $!" >> '{home}/pids.txt'
trap "kill $!; exit 0" USR1
{first}
if [ -z "$address" ]; then
    case " $* " in *" -py "*" -g -i "*) ;; *) echo "not a Python journal in batch"; exit 1;; esac
    '{python}' '{console}' {release} '{home}' "${{@: -1}}" || exit
    kill $!; exit 0
fi
printf '%s\\npassword\\n' {address} > "$address"
wait
"""


@cache
def settings_tree(release):
    return flobject.get_root(None, version=str(release))


@cache
def _walk(release, path):
    """The class at a path in Fluent's spelling, and the path in Python's."""
    kind, spelt = type(settings_tree(release)), ""
    for part in path.split("/"):
        children = {k.fluent_name: (name, k) for name, k in kind._child_classes.items()}
        if part in children:
            name, kind = children[part]
            spelt += f".{name}"
        else:
            kind, spelt = kind.child_object_type, f"{spelt}[{part}]"
        assert not getattr(kind, "_deprecated_version", ""), f"{spelt} is deprecated"
    return kind, spelt[1:]


def _shipped_choices(release, spelt):
    """Only 2026 R1 and later ship them; those of 2026 R1 stand in for the earlier releases."""
    kind = type(settings_tree(max(release, 261)))
    for key, name in re.findall(r"\[(.*?)\]|(\w+)", spelt):
        kind = kind.child_object_type if key else kind._child_classes.get(name)
        if kind is None:
            return None
    return getattr(kind, "_allowed_values", None)


def made_up_pressure(centres):
    return 1e5 * centres @ [1.0, 2.0, 3.0]


class Server:
    """The proxy that PyFluent's settings classes talk to."""

    def __init__(self, release, folder, mischief=None):
        self.release, self.folder, self.mischief = release, Path(folder), mischief
        self.values, self.made, self.commands = {}, {}, []
        self.asks_to_overwrite = True
        self.step, self.mesh, self.start, self.interfaces = 0, None, None, []

    def get_attrs(self, path, attrs, recursive=False):
        return {name: True if name == "active?" else None for name in attrs}

    def has_wildcard(self, name):
        return False

    def is_interactive_mode(self):
        return False

    def _zones(self, *kinds):
        return [name for name, kind in self.mesh[0].items() if kind in kinds]

    def get_object_names(self, path):
        spelt = _walk(self.release, path)[1]
        last = spelt.rpartition(".")[2]
        if spelt.startswith(("setup.boundary_conditions", "setup.cell_zone_conditions")):
            return self._zones(last.replace("_", "-"))
        if last in ("discretization_scheme", "under_relaxation"):
            return ["pressure", "mom", "k", "epsilon" if self._k_epsilon() else "omega"]
        if last == "interface":
            return [str(pair) for pair in self.interfaces]
        return self.made.get(spelt, [])

    def _k_epsilon(self):
        return "k-epsilon" in self.values.values()

    def create(self, path, name):
        assert name not in self.mesh[0], "the name is taken"
        self.made.setdefault(_walk(self.release, path)[1], []).append(name)

    def _choices(self, spelt):
        made = self.made.items()
        reports = [name for at, names in made if "report_definitions" in at for name in names]
        local = _RUN_TIME | {"report_defs": reports}
        if self.mesh:
            probes = self.made.get("results.surfaces.point_surface", [])
            local |= {
                "material": self.made.get("setup.materials.fluid", []),
                "zones": self._zones("wall"),
                "boundaries": self._zones(*_FACE_ZONES),
                "surface_names": self._zones(*_FACE_ZONES) + probes,
                "surface_name_list": [],
                "cell_zones": self._zones("fluid"),
                "zone_list_1": self._zones("interface"),
                "zone_list_2": self._zones("interface"),
            }
        found = [choices for end, choices in local.items() if spelt.endswith(f".{end}")]
        return found[0] if found else _shipped_choices(self.release, spelt)

    def _vet(self, path, value):
        kind, spelt = _walk(self.release, path)
        if issubclass(kind, flobject.ListObject):
            fits = len(value) == 3 and all(type(entry) is float for entry in value)
        else:
            fits = flobject.check_type(value, kind._state_type)
            fits &= isinstance(value, bool) == (kind._state_type is bool)
        if not fits:
            raise RuntimeError(f"{value!r} has the wrong type for {spelt}")
        for word in value if isinstance(value, list) else [value]:
            free = not isinstance(word, str) or spelt.endswith(_FREE_TEXT)
            if not free and word not in (self._choices(spelt) or []):
                raise RuntimeError(f"Value is not allowed: {word} for {spelt}")
        return spelt

    def set_var(self, path, value):
        spelt = self._vet(path, value)
        if not (self.mischief and self.mischief(self, spelt, value)):
            self.values[spelt] = value

    def get_var(self, path):
        kind, spelt = _walk(self.release, path)
        value = self.values.get(spelt)
        if issubclass(kind, flobject.ListObject) and "cell_zone" in spelt:
            return [{"option": "value", "value": entry} for entry in value]
        return "transient" if spelt.endswith("solver.time") and "unsteady" in value else value

    def execute_cmd(self, path, command, **keywords):
        given = {
            self._vet(f"{path}/{command}/{key}", value).rpartition(".")[2]: value
            for key, value in keywords.items()
        }
        name = _walk(self.release, f"{path}/{command}")[1].rpartition(".")[2]
        self.commands.append(name)
        if not (self.mischief and self.mischief(self, name, given)):
            getattr(self, f"_{name}")(**given)

    def execute_tui(self, command):
        """The command must be in the release's generated text menus."""
        menus = Path(pyfluent.__file__).parent / f"generated/v{self.release}/solver/tui.py"
        path, _, answers = command.partition(" ")
        *_, menu, name = path.replace("-", "_").split("/")
        inside = re.search(rf"( +)class {menu}\(TUIMenu\):\n(\1 .*\n)+", menus.read_text())
        assert f"class {name}(" in inside[0], command
        self.commands.append(path)
        if self.mischief and self.mischief(self, path, answers):
            return
        if name == "read_data":  # a wrong answer ends the command without an error
            if found := re.fullmatch("yes " * self.asks_to_overwrite + '"(.*)"', answers):
                self._read_data(found[1])
        else:
            prefix, one, other, rest = re.fullmatch(
                r"(\S+) (.+) \(\) (.+) \(\)(.*)", answers
            ).groups()
            asks_if_matching = self.release > 242
            assert rest in (" no", " yes") if asks_if_matching else not rest, "wrong answers"
            self._create_manually(prefix, one.split(), other.split())

    def _read_mesh(self, file_name):
        self.mesh = read_mesh((self.folder / file_name).read_text())

    def _copy_by_name(self, type, name):
        self.made["setup.materials.fluid"] = [name]

    def _create_manually(self, name, zone_list_1, zone_list_2):
        self.interfaces.append({*zone_list_1, *zone_list_2})

    def _hybrid_initialize(self):
        centres = self.mesh[2]
        self.field = {f"{axis}-velocity": centres[:, i] for i, axis in enumerate("xyz")}
        self.field["pressure"] = made_up_pressure(centres)
        self.field |= {"k": 0.5 + 0 * centres[:, 0], "epsilon": 2.0 + 0 * centres[:, 0]}
        self.field["omega"] = 100 * self.field["k"]

    def _read_data(self, file_name=None, filename=None, cell_zones=None):
        head, *blocks = (self.folder / (file_name or filename)).read_text().split("(")
        version, dimensions, count, fields, *names = head.split()
        table = np.array([block.replace(")", "").split() for block in blocks], float)
        assert (version, dimensions, len(names)) == ("3", "3", int(fields))
        assert table.shape == (3 + len(names), int(count)) and set(names) < set(self.field)
        assert cell_zones in (None, self._zones("fluid"))
        nearest = KDTree(table[:3].T).query(self.mesh[2])[1]
        self.start = dict(zip(names, table[3:, nearest], strict=True))
        self.field |= self.start

    def find(self, pattern):
        """The one value that was set at paths with this in them."""
        (value,) = {
            str(v): v for path, v in self.values.items() if re.search(pattern, path)
        }.values()
        return value

    def _report(self, name):
        own = {p.rpartition(".")[2]: v for p, v in self.values.items() if f"[{name}]." in p}
        settling = 1 + 0.5 * math.exp(-self.step / 4) * (self.start is None)
        (inlet,) = self._zones("velocity-inlet")
        if "mom_axis" in own:  # on the walls: against a pump's turning, and with a turbine's
            scale = 1.0
            if own.get("report_output_type") != "Moment":
                sizes = [
                    self.values.get(f"setup.reference_values.{n}", 1) for n in ("area", "length")
                ]
                speed = self.values.get("setup.reference_values.velocity", 1)
                density = self.values.get("setup.reference_values.density", 1.225)
                scale = density / 2 * speed**2 * math.prod(sizes)
            return -MOMENT * own["mom_axis"][2] * settling / scale
        if "force_vector" in own:
            return np.dot(FORCE, own["force_vector"])
        if "boundaries" in own:
            speed = self.find(r"velocity_inlet.*\.value")
            mass = self.find(r"density\.value") * speed * self.mesh[1][inlet]
            return mass if own["boundaries"] == [inlet] else -mass
        level = (
            RISE * (1 if inlet == "discharge" else -1) * settling
            if own["surface_names"] == [inlet]
            else 0.0
        )
        dynamic = 9e3 if own["surface_names"] == ["discharge"] else 4e3
        return level + dynamic * (own["field"] == "total-pressure")

    def _iterate(self, iter_count):
        self._run(iter_count, "Iteration")

    def _dual_time_iterate(self, time_step_count, max_iter_per_step):
        assert "unsteady" in self.find(r"solver\.time")
        self._run(time_step_count, "Time Step")

    def _run(self, count, counter):
        assert set().union(*self.interfaces) == set(self._zones("interface"))
        assert counter == "Iteration" or self.find("frequency_of") == "time-step"
        names, path = self.find("report_defs")[::-1], self.folder / self.find(r"\]\.file_name")
        with path.open("a") as stream:
            if not stream.tell():
                header = " ".join(f'"{name}"' for name in [counter, *names])
                stream.write(f'"monitors"\n"{counter}" "{names[0]} etc.."\n({header})\n')
                print(self.step, *(0 for _ in names), file=stream)
            for _ in range(count):
                self.step += 1
                print(self.step, *map(self._report, names), file=stream)

    def _write_case_data(self, file_name):
        kept = ("values", "made", "step", "mesh", "start", "interfaces", "field")
        state = {name: getattr(self, name) for name in kept}
        for name in (file_name, file_name.replace(".cas", ".dat")):
            (self.folder / name).write_bytes(pickle.dumps(state))

    def _read_case_data(self, file_name):
        vars(self).update(pickle.loads((self.folder / file_name).read_bytes()))

    def _ascii(self, file_name, surface_name_list, delimiter, location, **quantities):
        assert (delimiter, location) == ("comma", "cell-center")
        (names,), (_, _, centres, zone) = quantities.values(), self.mesh
        centres = centres.copy()
        for path, omega in self.values.items():
            if moving := re.search(r"\[(.*)\].*mgrid_omega", path):
                angle = omega * self.step * self.find("time_step_size")
                centres[zone == moving[1]] @= rotation(angle)
        columns = [self.field[_INTERPOLATED.get(name, name)] for name in names[::-1]]
        table = np.random.default_rng(1).permutation(np.column_stack([centres, *columns]))
        header = ["cellnumber", *(f"{axis}-coordinate" for axis in "xyz"), *names[::-1]]
        rows = np.c_[1 + np.arange(len(table)), table]
        heading = ",".join(f"{name:>16}" for name in header)
        np.savetxt(self.folder / file_name, rows, "%16.9E", ",", header=heading, comments="")


class Session:
    """What `connect_to_fluent` returns, and what Fluent's console calls `solver`."""

    def __init__(self, server, program=None):
        self.settings, self.program = settings_tree(server.release), program
        self.settings.set_flproxy(server)
        self.execute_tui = server.execute_tui

    def exit(self, timeout=None, wait=False):
        self.program.send_signal(signal.SIGUSR1)


class Site:
    """An installation: a real process plays the program, and a Server answers for it."""

    def __init__(self, release, patched=True):
        self.release, self.servers, self.mischief = release, [], None
        self.connect = create_autospec(pyfluent.connect_to_fluent, side_effect=self._connect)
        self.address = "unix:/stand-in/$$"
        if not patched:  # PyFluent sees whether the port is open before it refuses
            self.listener = socket.create_server(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{self.listener.getsockname()[1]}"

    def install(self, folder, first=""):
        """`first` is what the program does before it serves, or reads its journal."""
        self.home, program = folder, folder / f"v{self.release}" / "fluent" / "bin" / "fluent"
        program.parent.mkdir(parents=True, exist_ok=True)
        console = {"python": sys.executable, "console": __file__}
        program.write_text(PROGRAM.format(first=first, **console, **vars(self)))
        program.chmod(0o755)
        return program

    def launches(self):
        """How the program has been started, anywhere: 'server' or 'journal' for each time."""
        path = self.home / "launches.txt"
        lines = path.read_text().splitlines() if path.exists() else []
        return ["server" if "-sifile" in line else "journal" for line in lines]

    def console_mischief(self, source):
        """The body of a `mischief(server, what, value)` for the consoles started from now on."""
        (self.home / "mischief.txt").write_text(source)

    def serve(self, folder, program=None):
        self.servers.append(Server(self.release, folder, self.mischief))
        self.servers[-1].program = program
        return Session(self.servers[-1], program)

    def _connect(self, server_info_file_name, **_):
        program = psutil.Process(int(re.search(r"\d+", Path(server_info_file_name).read_text())[0]))
        return self.serve(program.cwd(), program)


def install(monkeypatch, folder, release=252, first="", patched=True):
    """An unpatched Fluent meets PyFluent's real `connect_to_fluent`."""
    site = Site(release, patched)
    monkeypatch.setenv("PATFLOW_FLUENT", str(site.install(folder, first)))
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
    monkeypatch.delenv("PATFLOW_FLUENT_ROUTE", raising=False)
    monkeypatch.setattr(pyfluent, "connect_to_fluent", site.connect if patched else _REAL_CONNECT)
    return site


def survivors(folder):
    """Processes of any launch under this folder that are still there."""
    pids = [int(word) for path in folder.rglob("pids.txt") for word in path.read_text().split()]
    assert pids
    return [pid for pid in pids if psutil.pid_exists(pid)]


def console(release, home, journal):
    """As Fluent does, echo each statement and run it. What was asked goes to commands.txt."""
    source = Path(home, "mischief.txt")

    def mischief(server, what, value):
        with Path("commands.txt").open("a") as stream:
            print(what, file=stream)
        if source.exists():
            exec(source.read_text(), {"server": server, "what": what, "value": value})

    names = {"solver": Session(Server(int(release), Path.cwd(), mischief)), "exit": sys.exit}
    for statement in ast.parse(Path(journal).read_text()).body:
        print(">>>", ast.unparse(statement), flush=True)
        exec(ast.unparse(statement), names)


if __name__ == "__main__":
    console(*sys.argv[1:])
