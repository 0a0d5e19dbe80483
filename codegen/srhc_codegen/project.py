"""The files of a controller's C library."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

import srhc_design
from srhc_codegen.backends import backend_of
from srhc_codegen.c_text import RUNTIME, Files, read_sources, rename, render
from srhc_codegen.constants import core_constants
from srhc_design.blueprint import Blueprint


class Library:
    """A design's C library. Making one is quick, and refuses what cannot be generated."""

    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint, self._backend = blueprint, backend_of(blueprint)
        self.name = blueprint.spec.name
        self.constants = core_constants(blueprint)
        solver = self._backend.prepare(blueprint, self.constants)
        self._sources = _core(self.constants.integers) | solver

    def fingerprint(self) -> str:
        """A digest of everything that `files` depends on."""
        blueprint, constants = self._blueprint, self.constants
        digest = hashlib.sha256(_generator_digest())
        facts = (self.name, blueprint.spec.plant.dt, constants.integers, constants.reals)
        digest.update(repr((facts, self._sources, list(constants.arrays))).encode())
        cost, features = blueprint.cost, blueprint.horizon.features
        for values in (*constants.arrays.values(), cost.M, cost.F, cost.G, features.covariance):
            digest.update(np.asarray(values, dtype=float).tobytes())
        return digest.hexdigest()

    def files(self) -> Files:
        blueprint, constants = self._blueprint, self.constants
        files = self._sources | {
            "include/srhc_config.h": render(
                "config.h.j2", constants=constants, dt=repr(blueprint.spec.plant.dt)
            ),
            "src/srhc_data.c": render("data.c.j2", constants=constants, size=np.size),
        }
        files = named(self._backend.generate(blueprint, constants, files), self.name)
        sources = sorted(path for path in files if path.endswith(".c"))
        files["CMakeLists.txt"] = render(
            "CMakeLists.txt.j2",
            name=self.name,
            ours=[path for path in sources if path.startswith("src/")],
            theirs=[path for path in sources if path.startswith("solver/")],
            # Higher levels take minutes over unrolled code, and gain little.
            solver_flags="-w;-O1" if blueprint.backend == "qocogen" else "-w",
        )
        return files


def named(files: Files, name: str) -> Files:
    return {rename(path, name): rename(text, name) for path, text in files.items()}


def _core(options: dict[str, int]) -> Files:
    needed = {
        "src/srhc_gain_steady.c": not options["TIME_VARYING"],
        "src/srhc_gain_varying.c": options["TIME_VARYING"],
        "src/srhc_drift.c": options["DRIFT"],
        "src/srhc_rate.c": options["RATE"],
        "src/srhc_soft.c": options["SOFT"],
    }
    sources = read_sources(RUNTIME / "core")
    return {path: text for path, text in sources.items() if needed.get(path, True)}


@cache
def _generator_digest() -> bytes:
    here = Path(__file__).parent
    code = [
        Path(srhc_design.__file__).with_name("problem.py"),
        *(here / name for name in ("project.py", "c_text.py")),
        *sorted(here.glob("backends/*.py")),
        *sorted(here.glob("templates/*.j2")),
    ]
    versions = [metadata.version(name) for name in ("cvxpy", "cvxpygen", "osqp", "qocogen")]
    return hashlib.sha256(repr((versions, [path.read_bytes() for path in code])).encode()).digest()
