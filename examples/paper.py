"""The experiment of Hokayem, Cinquemani, Chatterjee, Ramponi and Lygeros, and its three figures.

Usage: python paper.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import srhc

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
folder.mkdir(parents=True, exist_ok=True)

design = srhc.design(srhc.load(Path(__file__).with_suffix(".toml")))
result = srhc.simulate(design)
norms = np.linalg.norm(result.states, axis=2)  # a row for each run
costs = result.costs.mean(axis=0)
running_average = np.cumsum(costs) / np.arange(1, len(costs) + 1)


def draw(name, ylabel, lines, labels=None, **style):
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    axes = figure.add_subplot(xlabel="step", ylabel=ylabel, xmargin=0)
    axes.plot(np.transpose(lines), label=labels, **style)
    axes.set_ylim(bottom=0)
    if labels:
        axes.legend()
    figure.savefig(folder / name, dpi=150)
    print(f"Wrote {folder / name}")


draw("paper-norms.png", "state norm, every run", norms, color="C0", linewidth=0.4, alpha=0.25)
draw(
    "paper-statistics.png",
    "state norm",
    [norms.mean(axis=0), norms.std(axis=0)],
    ["mean", "standard deviation"],
)
draw("paper-cost.png", "running average cost", running_average)

settled = result.costs[:, 50:].mean(axis=1)
margin = 1.96 * settled.std(ddof=1) / np.sqrt(len(settled))
print(f"Mean stage cost after the first 50 steps: {settled.mean():.1f} ± {margin:.1f}")
