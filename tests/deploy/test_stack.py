"""The stack bound, against the frames that the compiler itself reports."""

import subprocess

import pytest

from srhc_codegen.firmware.stack import stack_bound
from support.boards import require

COMMON = """
#define APART __attribute__((noipa))
volatile float sink;
APART float leaf(float x) { volatile float a[3000]; a[0] = x; return a[(int)sink]; }
APART float middle(float x) { return leaf(x) * x + leaf(sink); }
APART float tail(float x) { return middle(x + 1); }
APART void tick(void) { volatile int a[10]; a[0] = 1; sink = (float)a[0]; }
void reset(void);
__attribute__((section(".vectors"), used))
void *const vectors[] = {(void *)0x20020000, reset, 0, tick};
"""
SCRIPT = "SECTIONS { .text 0x8000000 : { KEEP(*(.vectors)) *(.text* .rodata* .data*) } }"


def measured(tmp_path, program):
    require("stm32f405")
    (tmp_path / "a.c").write_text(COMMON + program)
    (tmp_path / "a.ld").write_text(SCRIPT)
    commands = [
        "gcc -O2 -mcpu=cortex-m4 -mfloat-abi=hard -fstack-usage -c a.c",
        "ld -T a.ld a.o -o a.elf",
        "objcopy -O binary a.elf a.bin",
        "objdump -d --no-show-raw-insn a.elf",
    ]
    for command in commands:
        listing = subprocess.check_output(
            f"arm-none-eabi-{command}".split(), cwd=tmp_path, text=True
        )
    lines = [line.split("\t") for line in (tmp_path / "a.su").read_text().splitlines()]
    frames = {place.split(":")[-1]: int(size) for place, size, _ in lines}
    return stack_bound(listing, (tmp_path / "a.bin").read_bytes()), frames


@pytest.mark.parametrize(
    "program",
    [
        "void reset(void) { sink = tail(sink) * 2; }",
        "float (*volatile p)(float) = tail; void reset(void) { sink = p(sink) * 2; }",
    ],
    ids=["direct", "through a pointer"],
)
def test_the_bound_is_the_deepest_chain_and_an_interrupt(tmp_path, program):
    bound, frames = measured(tmp_path, program)
    assert frames["leaf"] >= 12_000
    assert bound == sum(frames.values()) + 108


@pytest.mark.parametrize(
    "program",
    [
        "void reset(void) { if (sink > 0) { reset(); } sink = 1; }",
        "APART void other(void) { reset(); sink = 2; } void reset(void) { other(); sink = 1; }",
        "void reset(void) { volatile char a[(int)sink]; a[0] = 1; sink = leaf(a[0]); }",
    ],
    ids=["recursion", "mutual recursion", "variable length"],
)
def test_no_bound_is_claimed_where_there_is_none(tmp_path, program):
    assert measured(tmp_path, program)[0] is None
