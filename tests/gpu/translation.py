"""Turns a PTX kernel into a C function that runs one thread, and can be paused and resumed.

Every register is a 64-bit word. The meaning of each instruction is that of NVIDIA's "Parallel
Thread Execution ISA". One that is not known here is an error, never a guess.
"""

import re

SPECIAL = {
    "%tid.x": "t->number",
    "%ntid.x": "launch.threads",
    "%dynamic_smem_size": "launch.shared_bytes",
    "%ctaid.x": "t->block->number",
    "%nctaid.x": "launch.blocks",
    "shared_memory": "SHARED_BASE",
}
OPERATORS = {"add": "+", "sub": "-", "and": "&", "or": "|", "xor": "^"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
COMPARISONS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
ATOMICS = {
    "add": "old + x",
    "and": "old & x",
    "or": "old | x",
    "xor": "old ^ x",
    "min": "old < x ? old : x",
    "max": "old > x ? old : x",
    "exch": "x",
    "cas": "old == x ? y : old",
}
ONE_OPERAND = {
    "neg": "-{}",
    "abs": "__builtin_llabs({})",
    "popc": "__builtin_popcountll({})",
}


def bits_of(kind):
    return 1 if kind == "pred" else int(kind[1:])


def elements(operand):
    return [each.strip() for each in operand.strip("{}").split(",")]


class Translation:
    def __init__(self, kernel):
        self.kernel, self.registers, self.pauses = kernel, {}, 0

    def word(self, operand):
        if operand in SPECIAL:
            return SPECIAL[operand]
        if operand.startswith("!"):
            return f"!{self.word(operand[1:])}"
        if re.fullmatch(r"0[dD][0-9A-Fa-f]{16}", operand):
            return f"0x{operand[2:]}ull"
        if re.fullmatch(r"-?(\d+|0x[0-9A-Fa-f]+)U?", operand):
            return f"{int(operand.rstrip('U'), 0) % 2**64}ull"
        if not re.fullmatch(r"%?\w+", operand) or "local_depot" in operand:
            raise NotImplementedError(f"the operand {operand}")
        return f"r[{self.registers.setdefault(operand, len(self.registers))}]"

    def read(self, operand, kind):
        word = self.word(operand)
        return f"as_double({word})" if kind == "f64" else f"(({kind}){word})"

    def write(self, operand, kind, value):
        return f"{self.word(operand)} = {'as_word' if kind == 'f64' else f'({kind})'}({value});"

    def pause(self, statement):
        """The statement may return, and the thread then goes on after it."""
        self.pauses += 1
        return f"t->resume_at = {self.pauses}; {statement} resume_{self.pauses}:;"

    def pointer(self, op, operand, count, access):
        base, _, offset = operand.strip("[]").partition("+")
        kind = "u64" if op.type == "f64" else op.type
        if "param" in op.modifiers:
            return f"{kind} *p = launch.arguments[{list(self.kernel.parameters).index(base)}];"
        space = next((name for name in ("shared", "global") if name in op.modifiers), "generic")
        access = "ATOMIC" if "volatile" in op.modifiers else access
        address, size = f"{self.word(base)} + {offset or 0}", count * bits_of(kind) // 8
        preempt = self.pause("if (--turns < 0) return PREEMPTED;")
        return f"{preempt} {kind} *p = {space}_access(t, {address}, {size}, {access});"

    def memory(self, op):
        if op.name == "ld":
            names = elements(op.operands[0])
            moves = [f"{self.word(name)} = p[{i}];" for i, name in enumerate(names) if name != "_"]
            return self.pointer(op, op.operands[1], len(names), "READ") + "".join(moves)
        if op.name == "st":
            names = elements(op.operands[1])
            moves = [f"p[{i}] = {self.word(name)};" for i, name in enumerate(names)]
            return self.pointer(op, op.operands[0], len(names), "WRITE") + "".join(moves)
        result, place, *values = op.operands if op.name == "atom" else ["unused", *op.operands]
        x, y = (self.read(values[i], op.type) for i in (0, -1))
        given = f"{op.type} old = *p, x = {x}, y = {y};"
        update = f"*p = {ATOMICS[op.modifiers[-2]]}; {self.word(result)} = old;"
        return self.pointer(op, place, 1, "ATOMIC") + given + update

    def move(self, op):
        result, source = op.operands
        if result.startswith("{"):
            width = bits_of(op.type) // len(parts := elements(result))
            return f"u64 whole = {self.word(source)};" + "".join(
                self.write(part, f"u{width}", f"whole >> {i * width}")
                for i, part in enumerate(parts)
            )
        if source.startswith("{"):
            width = bits_of(op.type) // len(parts := elements(source))
            words = [
                f"(u64){self.read(p, f'u{width}')} << {i * width}" for i, p in enumerate(parts)
            ]
            return self.write(result, "u64", " | ".join(words))
        return self.write(result, op.type, self.read(source, op.type))

    def comparison(self, op, a, b):
        name = op.modifiers[0]
        if len(op.operands) != 3 or "|" in op.operands[0]:
            raise NotImplementedError(op)
        if name in ("num", "nan"):
            return f"{'!' * (name == 'num')}__builtin_isunordered({a}, {b})"
        if name in COMPARISONS:
            ordered = f" && {a} == {a} && {b} == {b}" if op.type == "f64" else ""
            return f"{a} {COMPARISONS[name]} {b}{ordered}"
        return f"__builtin_isunordered({a}, {b}) || {a} {COMPARISONS[name.removesuffix('u')]} {b}"

    def value(self, op):
        """The type and the C expression of an instruction that only computes."""
        name, kind, words = op.name, op.type, [self.word(each) for each in op.operands[1:]]
        a, b, c = [*(self.read(each, kind) for each in op.operands[1:]), "", ""][:3]
        bits = bits_of(kind)
        wide = ("s" if kind[0] == "s" else "u") + ("128" if bits == 64 else "64")
        if {"sat", "cc", "f32"} & set(op.modifiers):
            raise NotImplementedError(op)
        if name in OPERATORS:
            return kind, f"{a} {OPERATORS[name]} {b}"
        if kind == "f64" and name in ("abs", "sqrt"):
            return kind, f"__builtin_{'fabs' if name == 'abs' else name}({a})"
        if name in ONE_OPERAND:
            return kind, ONE_OPERAND[name].format(a)
        match name:
            case "not":
                return kind, f"!{a}" if kind == "pred" else f"~{a}"
            case "mul" if kind == "f64":
                return kind, f"{a} * {b}"
            case "mul" | "mad":
                product = f"(({wide}){a} * {b} >> {bits if 'hi' in op.modifiers else 0})"
                result = f"{kind[0]}{2 * bits}" if "wide" in op.modifiers else kind
                return result, product + (f" + {words[2]}" if name == "mad" else "")
            case "fma":
                return kind, f"__builtin_fma({a}, {b}, {c})"
            case "div" if kind == "f64":
                return kind, f"{a} / {b}"
            case "div" | "rem":
                return kind, f"{b} ? {a} {'/' if name == 'div' else '%'} {b} : -1"
            case "rcp" if op.modifiers == ["rn", "f64"]:
                return kind, f"1 / {a}"
            case "min" | "max" if kind == "f64":
                return kind, f"__builtin_f{name}({a}, {b})"
            case "min" | "max":
                return kind, f"{a} {'<' if name == 'min' else '>'} {b} ? {a} : {b}"
            case "shl" | "shr":
                sign = "<<" if name == "shl" else ">>"
                return kind, f"({wide}){a} {sign} at_most({words[1]}, {bits})"
            case "shf":
                by = f"({c} & 31)" if "wrap" in op.modifiers else f"at_most({c}, 32)"
                both = f"((u64){b} << 32 | {a})"
                return kind, f"{both} << {by} >> 32" if "l" in op.modifiers else f"{both} >> {by}"
            case "bfe" if kind[0] == "u":
                return kind, f"(u128){a} >> (u8){words[1]} & low_bits({words[2]})"
            case "bfi":
                mask = f"(low_bits({words[3]}) << (u8){words[2]})"
                return kind, f"({b} & ~{mask}) | ((u128){a} << (u8){words[2]} & {mask})"
            case "prmt" if len(op.modifiers) == 1:
                return kind, f"permute_bytes({a}, {b}, {c})"
            case "selp":
                return kind, f"{words[2]} ? {a} : {b}"
            case "setp":
                return "pred", self.comparison(op, a, b)
            case "cvt" if op.modifiers[0] == "rzi" and op.modifiers[1] == "f64":
                return kind, f"__builtin_trunc({a})"
            case "cvt" if kind != "f64" or op.modifiers[0] == "rzi":
                return op.modifiers[-2], a
            case "cvta" if "shared" in op.modifiers:
                return kind, f"(u32){a}" if "to" in op.modifiers else f"{a} | SHARED_WINDOW"
            case "cvta" if "global" in op.modifiers:
                return kind, a
        raise NotImplementedError(op)

    def action(self, op):
        if op.name == "bra":
            return f"goto {op.operands[0][1:]};"
        if op.name == "trap":
            return "return TRAPPED;"
        if op.name == "ret":
            return "return FINISHED;"
        if op.name in ("bar", "barrier") and op.modifiers == ["sync"]:
            return self.pause("return AT_BARRIER;")
        if op.name in ("ld", "st", "atom", "red"):
            return self.memory(op)
        if op.name == "mov":
            return self.move(op)
        return self.write(op.operands[0], *self.value(op))

    def statements(self):
        """Instructions are counted a straight stretch at a time, which gives gcc less to do."""
        uncounted = 0
        for op in self.kernel.body:
            is_label = isinstance(op, str)
            uncounted += not is_label
            if is_label or op.name in ("bra", "trap", "ret", "bar", "barrier"):
                yield f"t->instructions += {uncounted};"
                uncounted = 0
            if is_label:
                yield f"{op[1:]}:;"
            else:
                guard = f"if ({self.word(op.guard)}) " if op.guard else ""
                is_double = "f64" in op.modifiers and op.name not in ("ld", "st", "mov", "selp")
                yield f"{guard}{{ {'t->doubles++; ' if is_double else ''}{self.action(op)} }}"

    def source(self):
        body = "\n".join(self.statements())
        cases = "".join(f"case {i}: goto resume_{i};" for i in range(1, self.pauses + 1))
        return (
            '#include "machine.h"\n'
            f"const int registers = {len(self.registers) + 1};\n"
            "int run_thread(register Thread *t, register int turns) {\n"
            f"register u64 *r = t->registers;\nswitch (t->resume_at) {{ {cases} }}\n{body}\n"
            "return FINISHED;\n}\n"
        )
