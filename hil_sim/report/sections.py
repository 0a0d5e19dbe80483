"""The sections that more than one report has."""

from hil_sim.numbers_text import percent
from hil_sim.report.page import Section
from hil_sim.report.signals import input_charts, left_out, output_charts, state_charts
from srhc_design.arrays import Array
from srhc_design.design import Design, blueprint
from srhc_design.review import review_of
from srhc_design.spec import Spec


def signal_sections(
    spec: Spec, time: Array, outputs: Array, inputs: Array, states: Array
) -> tuple[Section, Section, Section]:
    """Outputs, inputs and states, each given as (runs, steps, signals)."""
    names = spec.signals
    key = (
        "The line is the median. The bands hold half of the values, nine tenths, and all, over "
        "the runs and the steps that each point stands for."
    )
    return (
        Section(
            "Measured outputs",
            notes=[key, *left_out(names.outputs)],
            charts=output_charts(spec, time, outputs),
        ),
        Section(
            "Inputs",
            notes=["The dashed lines are the bounds.", *left_out(names.inputs)],
            charts=input_charts(spec, time, inputs),
        ),
        Section("States", notes=left_out(names.states), charts=state_charts(spec, time, states)),
    )


def status_table(counts: dict[str, int], steps: int) -> list[list[str]]:
    rows = [[name, f"{count:,}", percent(count / max(steps, 1))] for name, count in counts.items()]
    return [["Status flag", "Steps", "Share"], *rows]


def design_section(design: Design) -> Section:
    review = review_of(blueprint(design))
    return Section("Design", facts=review.summary, notes=[*review.notes, *review.advice])
