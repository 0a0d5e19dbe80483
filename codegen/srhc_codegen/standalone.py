"""The stand-alone C project: the library, an example, a self-test, a README and licences."""

import os
from importlib import metadata
from pathlib import Path

import numpy as np

from srhc_codegen.c_text import RUNTIME, Constants, Files, read_sources, render
from srhc_codegen.constants import core_constants
from srhc_codegen.folder import update_folder
from srhc_codegen.host import build, compiled
from srhc_codegen.project import named
from srhc_design.design import Design, blueprint
from srhc_design.kalman import square_root

_STEPS = 60


def generate(design: Design, directory: str | os.PathLike[str]) -> Path:
    """Write a design's C project, and return its folder.

    The same spec gives the same bytes. A file that srhc did not write, or that was changed since,
    is never replaced or removed.
    """
    update_folder(Path(directory), project_files(design))
    return Path(directory)


def project_files(design: Design) -> Files:
    library, spec = compiled(design) / "project", design.spec
    files = {
        path.relative_to(library).as_posix(): path.read_bytes().decode()
        for path in sorted(library.rglob("*"))
        if path.is_file()
    }
    programs = read_sources(RUNTIME / "programs") | {"srhc_vectors.h": _vectors(design)}
    files |= named({f"programs/{path}": text for path, text in programs.items()}, spec.name)
    files["licences/srhc.txt"] = metadata.distribution("srhc").read_text("licenses/LICENSE") or ""
    files["README.md"] = render(
        "README.md.j2",
        name=spec.name,
        dt=f"{spec.plant.dt:g}",
        certificate=design.certificate,
        vendored=any(path.startswith("solver/") for path in files),
        single=spec.solver.precision == "single",
    )
    return files


def _vectors(design: Design) -> str:
    """Record a closed loop that starts far enough out to saturate."""
    plan, controller = blueprint(design), build(design)
    model, core, noise = plan.model, core_constants(plan), np.random.RandomState(0)
    process, measurement = square_root(model.process), square_root(model.measurement)
    x = model.B @ (model.half_range * noise.choice([-3.0, 3.0], len(model.centre)))
    outputs, inputs = [], []
    for _ in range(_STEPS):
        y = model.C @ x + measurement @ noise.standard_normal(len(measurement))
        outputs.append(y.clip(-1e30, 1e30).astype(np.float32).astype(float))
        inputs.append(controller.step(outputs[-1]))
        x = model.A @ x + model.B @ inputs[-1] + process @ noise.standard_normal(len(x))
        x = x.clip(-1e6 * model.scale, 1e6 * model.scale)  # an unstable plant may escape
    recorded = Constants(core.single)
    recorded.arrays.update(
        recorded_outputs=outputs,
        recorded_inputs=inputs,
        lowest=core.arrays["input_min"],
        highest=core.arrays["input_max"],
    )
    # Another compiler may stop the solver an iteration earlier or later.
    tolerance = max(design.spec.solver.tolerance, 0.02 if core.single else 1e-6)
    return render("vectors.h.j2", constants=recorded, steps=_STEPS, tolerance=tolerance)
