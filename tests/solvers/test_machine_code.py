"""What compilers make of the solvers."""

import platform
import re

import pytest

import srhc
from support.c_tools import run
from support.plants import plant

STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    design = srhc.design(plant("masses_three_inputs", solver={"backend": "structured"}))
    return srhc.generate(design, tmp_path_factory.mktemp("structured"))


@pytest.mark.parametrize(
    ("compiler", "flags", "vector", "scalar"),
    [
        ("cc", ["-mavx2", "-mfma"], r"vfn?m(add|sub)\d+pd\s.*ymm", r"vfn?m(add|sub)\d+sd"),
        ("aarch64-linux-gnu-gcc", [], r"fml[as]\s+v\d+\.2d", r"fn?m(add|sub)\s+d\d"),
    ],
    ids=["AVX2", "NEON"],
)
def test_the_products_are_vector_instructions(project, compiler, flags, vector, scalar):
    if compiler == "cc" and platform.machine() != "x86_64":
        pytest.skip("needs an x86-64 compiler")
    options = [*STRICT, *flags, "-O2", "-ffp-contract=fast", "-Iinclude", "-S", "-o-"]
    assembly = run(compiler, *options, "src/masses_three_inputs_solver.c", cwd=project)
    assert len(re.findall(vector, assembly)) > max(50, 3 * len(re.findall(scalar, assembly)))


@pytest.mark.parametrize(
    "flags", [[], ["-DMASSES_THREE_INPUTS_NO_VECTORS"]], ids=["baseline", "C99"]
)
def test_narrower_registers_give_the_same_inputs(project, flags, tmp_path):
    sources = [*project.glob("src/*.c"), *project.glob("programs/*self_test.c")]
    program = tmp_path / "self_test"
    run("cc", *STRICT, *flags, "-O1", f"-I{project}/include", *sources, "-lm", "-o", program)
    assert float(re.search(r"within (\S+)", run(program))[1]) < 1e-9


COUNTER = """
#include <stdio.h>
#include "oscillator_tight.h"
static int count;
int __real_FACTOR(int, void *, void *, void *, void *, void *, void *, void *, void *, void *,
                  void *, void *, void *, void *);
int __wrap_FACTOR(int n, void *a, void *b, void *c, void *d, void *e, void *f, void *g, void *h,
                  void *i, void *j, void *k, void *l, void *m) {
    count++;
    return __real_FACTOR(n, a, b, c, d, e, f, g, h, i, j, k, l, m);
}
int main(void) {
    static oscillator_tight_t controller;
    double y[3], u[1];
    oscillator_tight_init(&controller);
    for (int t = 0; t < 600; t++) {
        for (int i = 0; i < 3; i++) {
            y[i] = (t / 200 == 1 ? 100 : 2) * ((7 * t + 3 * i) % 11 - 5);
        }
        count = 0;
        oscillator_tight_step(&controller, y, u);
        const oscillator_tight_plan_info plan = oscillator_tight_last_plan(&controller);
        if (t > 0 && t % 2 == 0 && plan.solves) {
            printf("%u %u %d\\n", plan.drift_active, plan.iterations, count);
        }
    }
}
"""


@pytest.mark.skipif(platform.system() != "Linux", reason="needs the GNU linker's --wrap")
def test_osqp_does_not_factorise_while_the_stability_rule_is_off(tmp_path):
    project = srhc.generate(srhc.design(plant("oscillator_tight")), tmp_path)
    factor, program = "oscillator_tight_x_QDLDL_factor", tmp_path / "count"
    (tmp_path / "count.c").write_text(COUNTER.replace("FACTOR", factor))
    sources = [*project.glob("s*/*.c"), "count.c", f"-Wl,--wrap={factor}"]
    run("cc", "-Iinclude", "-Isolver", *sources, "-lm", "-o", program, cwd=project)
    plans = [tuple(map(int, line.split())) for line in run(program).splitlines()]
    off = [(iterations, count) for active, iterations, count in plans if not active]
    rescued = [iterations for iterations, count in off if count]
    assert len(off) > 150
    assert len(rescued) <= 1 and all(iterations > 100 for iterations in rescued)
    assert sum(count for active, _, count in plans if active) > 50
