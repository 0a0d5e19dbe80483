"""A bound on the stack of a Cortex-M image, read from its machine code.

The machine code, unlike the compiler's own reports, also covers the C library and soft-float
routines. A function is charged for every push in it, whichever path they lie on.
"""

import re
import struct
from bisect import bisect_right
from dataclasses import dataclass, field

_EXCEPTION_FRAME = 108  # core and floating-point registers, and alignment
_HALT = "srhc_halt"

_FUNCTION = re.compile(r"([0-9a-f]+) <(.+)>:")
_INSTRUCTION = re.compile(r"\s*[0-9a-f]+:\t([a-z][\w.]*)\t?([^;@]*).*")
_CONDITION = "(?:eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?"
_BRANCH = re.compile(rf"(?:b|bl|blx|bx){_CONDITION}|cbn?z")


class _Unbounded(Exception):
    """Recursion, or a frame whose size is only known when running."""


@dataclass
class _Function:
    name: str
    frame: int = 0
    targets: set[int] = field(default_factory=set)
    calls_pointer: bool = False
    unbounded: bool = False
    resets_stack: bool = False
    falls_through: bool = False


def stack_bound(disassembly: str, flash: bytes) -> int | None:
    """The most stack that the program and all its interrupts, nested, can take.

    `disassembly` is from `objdump -d --no-show-raw-insn`, and `flash` starts with the vector
    table. None means that there is no bound, or that this is not such an image.
    """
    functions = _functions(disassembly)
    words = [word for (word,) in struct.iter_unpack("<I", flash[: len(flash) // 4 * 4])]
    table = next((i for i, w in enumerate(words) if i and w and w - 1 not in functions), 0)
    if table < 2 or not words[1]:
        return None
    pointed_at = {word - 1 for word in words[table:] if word - 1 in functions}
    graph = _CallGraph(functions, pointed_at)
    handlers = {word - 1 for word in words[2:table] if word}
    try:
        nested = sum(
            _EXCEPTION_FRAME + graph.depth(address)
            for address in handlers
            if not functions[address].resets_stack
        )
        return max([graph.depth(words[1] - 1) + nested, *map(graph.depth, handlers)])
    except _Unbounded:
        return None


class _CallGraph:
    def __init__(self, functions: dict[int, _Function], pointed_at: set[int]) -> None:
        self._functions, self._pointed_at, self._starts = functions, pointed_at, sorted(functions)
        self._known: dict[tuple[int, bool], int] = {}

    def depth(self, start: int, path: tuple[int, ...] = (), halting: bool = False) -> int:
        function = self._functions[start]
        if function.name == _HALT:
            if halting:  # the user's I/O may call it while it stops them; it then calls nothing
                return 2 * function.frame
            path, halting = (), True
        if start in path or function.unbounded:
            raise _Unbounded
        if (start, halting) not in self._known:
            below = [self.depth(next_, (*path, start), halting) for next_ in self._callees(start)]
            self._known[start, halting] = function.frame + max(below, default=0)
        return self._known[start, halting]

    def _callees(self, start: int) -> set[int]:
        function, starts = self._functions[start], self._starts
        # Library routines jump into the middle of each other, and run on into the next.
        callees = {starts[bisect_right(starts, target) - 1] for target in function.targets}
        if function.falls_through:
            callees |= set(starts[bisect_right(starts, start) :][:1])
        return (callees - {start}) | (self._pointed_at if function.calls_pointer else set())


def _functions(disassembly: str) -> dict[int, _Function]:
    functions: dict[int, _Function] = {}
    start = 0
    for line in disassembly.splitlines():
        if found := _FUNCTION.fullmatch(line):
            start = int(found[1], 16)
            functions[start] = _Function(found[2])
        elif functions and (found := _INSTRUCTION.fullmatch(line)):
            _note(functions[start], start, found[1].split(".")[0], found[2].strip())
    return functions


def _note(function: _Function, start: int, operation: str, operands: str) -> None:
    if operation == "nop" or (operation, operands) == ("movs", "r0, r0"):  # the linker pads with 0
        return
    function.frame += _growth(operation, operands)
    function.resets_stack |= operation == "msr" and operands.upper().startswith("MSP")
    function.unbounded |= bool(
        operation.startswith("sub") and re.match(r"sp, (sp, )?[^#s]|sp, (sp, )?sl", operands)
    )
    if _BRANCH.fullmatch(operation):
        if target := re.search(r"([0-9a-f]+) <", operands):
            function.targets.add(int(target[1], 16))
            function.unbounded |= operation == "bl" and int(target[1], 16) == start
        else:
            function.calls_pointer |= operands != "lr"
    returns = operation in {"pop", "ldmia", "ldr"} and re.search(r"^pc,|pc}", operands)
    function.falls_through = not (returns or operation in {"b", "bx", "bl", "udf"})


def _growth(operation: str, operands: str) -> int:
    """How far one instruction moves the stack pointer down."""
    if re.match(r"v?push", operation) or (
        re.match(r"v?stmdb", operation) and operands.startswith("sp!")
    ):
        return sum(map(_size, operands[operands.index("{") + 1 : -1].split(", ")))
    lowered = re.fullmatch(r"sp, (?:sp, )?#(\d+)", operands) if operation[:3] == "sub" else None
    found = lowered or re.search(r"\[sp, #-(\d+)\]!", operands)
    return int(found[1]) if found else 0


def _size(registers: str) -> int:
    span = re.fullmatch(r"[rsd](\d+)-[rsd](\d+)", registers)
    return (int(span[2]) - int(span[1]) + 1 if span else 1) * (8 if registers[0] == "d" else 4)
