"""The stack bound, against the frames that the compiler itself reports."""

import struct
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


@pytest.mark.parametrize(("last", "bound"), [("movs\tr0, r0", 8), ("movs\tr0, r1", 8 + 16)])
def test_padding_is_not_code_that_runs_on_into_the_next_function(last, bound):
    listing = (
        f"08000010 <first>:\n 8000010:\tpush\t{{r4, lr}}\n 8000012:\tpop\t{{r4, pc}}\n"
        f" 8000014:\t{last}\n08000018 <second>:\n 8000018:\tsub\tsp, #16\n 800001a:\tbx\tlr\n"
    )
    assert stack_bound(listing, struct.pack("<3I", 0x20020000, 0x08000011, 0xB510)) == bound
