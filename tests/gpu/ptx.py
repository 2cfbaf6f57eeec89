"""Reads the kernels out of PTX."""

import re
from typing import NamedTuple


class Instruction(NamedTuple):
    """`@!%p1 ld.shared.u16 %rs1, [%r2+4]` has the guard `!%p1` and the name `ld`."""

    guard: str | None
    name: str
    modifiers: list[str]
    operands: list[str]

    @property
    def type(self):
        return self.modifiers[-1]


class Kernel(NamedTuple):
    name: str
    # By name, in order: the bytes of each parameter.
    parameters: dict[str, int]
    most_threads: int
    # Instructions, and the labels between them as strings.
    body: list[Instruction | str]


ENTRY = re.compile(r"\.entry (\w+)\(([^)]*)\)([^{]*)\{(.*?)(?=\.entry |\Z)", re.DOTALL)
STATEMENT = re.compile(r"(\$\w+):|(?:@(!?%?\w+)\s+)?(\.?[a-z][\w.]*)\s*([^;]*);")


def _body(text):
    for label, guard, opcode, operands in STATEMENT.findall(text):
        if label:
            yield label
        elif not opcode.startswith("."):
            name, *modifiers = opcode.split(".")
            listed = re.findall(r"\{[^}]*\}|[^,\s][^,]*", operands)
            yield Instruction(guard or None, name, modifiers, [each.strip() for each in listed])


def kernels_in(ptx):
    for name, parameters, directives, body in ENTRY.findall(re.sub(r"//.*", "", ptx)):
        declared = re.findall(r"\.param \.[ubsf](\d+)[^,]*? (\w+)\s*(?:,|$)", parameters)
        most = re.search(r"\.maxntid (\d+)", directives)
        sizes = {parameter: int(bits) // 8 for bits, parameter in declared}
        yield Kernel(name, sizes, int(most[1]) if most else 1024, list(_body(body)))
