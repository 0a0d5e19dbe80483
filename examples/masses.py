"""A chain of masses that this controller calms, and clipped LQG and short-horizon MPC do not.

Usage: python masses.py [FIGURE.svg]
"""

import sys
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

import srhc

path = Path(sys.argv[1] if len(sys.argv) > 1 else "masses.svg")

result = srhc.simulate(srhc.design(srhc.load(Path(__file__).with_suffix(".toml"))))
comparison = result.compare()
print(comparison)


def by_second(values):
    """Average over each second, which smooths out the masses' own swing."""
    return values.reshape(-1, round(1 / result.spec.plant.dt)).mean(axis=1)


# With no background, these mid tones read on light pages and on dark ones.
GREY = "#7d8590"
LINES = {
    "clipped_lqg": ("clipped LQG", "#e0602a"),
    "mpc": ("ordinary MPC", "#b58900"),
    "srhc": ("srhc", "#2f8fe0"),
}
greys = ["text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"]
matplotlib.rcParams.update(dict.fromkeys(greys, GREY))
matplotlib.rcParams.update({"font.size": 11, "svg.fonttype": "none", "svg.hashsalt": "masses"})

figure = Figure(figsize=(7.5, 3.2), layout="constrained")
axes = figure.add_subplot(xlabel="time (s)", ylabel="RMS state", yscale="log", xmargin=0)
axes.set_title("Six masses, one weak actuator, a horizon of two steps", loc="left")
time = by_second(result.time)
for key, (label, colour) in LINES.items():
    rms = np.sqrt(by_second(comparison[key].mean_square))
    axes.plot(time, rms, color=colour, linewidth=2)
    axes.annotate(label, (time[-1], rms[-1]), (6, -4), textcoords="offset points", color=colour)
axes.yaxis.set_major_formatter("{x:g}")
axes.spines[["top", "right"]].set_visible(False)
axes.minorticks_off()

path.parent.mkdir(parents=True, exist_ok=True)
figure.savefig(path, transparent=True, metadata={"Date": None})
print(f"Wrote {path}")
