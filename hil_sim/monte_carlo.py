"""Monte Carlo of the plant against the compiled controller."""

from numbers import Integral

from hil_sim.closed_loop import ClosedLoop
from hil_sim.record import check_memory, fields_of
from hil_sim.result import Result
from hil_sim.scenario import scenario_of
from hil_sim.scoring import scoring_of
from hil_sim.versions import versions
from srhc_codegen.host import build
from srhc_design.design import Design, blueprint
from srhc_design.spec import Spec
from srhc_runtime.errors import SpecError


def simulate(
    design: Design,
    steps: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    *,
    workers: int | None = None,
) -> Result:
    """Run the compiled controller against the plant of the spec's `simulation` table.

    Parameters
    ----------
    steps, runs, seed
        By default the spec's. Run k depends on the seed and k alone, and a longer run begins as
        the shorter one does.
    workers
        The most processes to use. By default one, and every core for long work.

    Raises
    ------
    SpecError
        If an argument is wrong, or the result would not fit in memory.
    """
    backend = blueprint(design).backend
    spec = sized(design.spec, steps, runs, seed)
    if workers is not None and (
        isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1
    ):
        raise SpecError(f"workers: must be a whole number of at least 1, got {workers!r}")
    scenario, size = scenario_of(design), spec.simulation
    scoring = scoring_of(design, scenario)
    files = build(design)._files
    loop = ClosedLoop(files, scenario, scoring, fields_of(spec), size.steps, size.seed)
    record = loop.record(size.runs, workers, "Simulating")
    return Result(spec, design.certificate, backend, versions(), **record)


def sized(spec: Spec, steps: int | None, runs: int | None, seed: int | None) -> Spec:
    """The spec with whichever of these are given, once its result is known to fit in memory."""
    asked = {"steps": steps, "runs": runs, "seed": seed}
    if given := {key: value for key, value in asked.items() if value is not None}:
        spec = spec.replace(simulation=given)
    check_memory(spec)
    return spec
