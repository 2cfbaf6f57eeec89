"""Newick trees, for their shape and names alone.

The usual parsers recurse, and a ladder-shaped phylogeny is deeper than any stack.
"""

import re
from collections import Counter

from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_NODES
from gpuages.core.types import FilePath
from gpuages.files.text import is_number
from gpuages.trees.forest import Forest

_TOKEN = re.compile(
    r"""\[[^\]]*\]|'(?:[^']|'')*+'|"[^"]*"|[(),;]|:\s*[^\s(),;\[\]]*|[^\s(),;:\[\]'"][^(),;:\[\]\n]*|\S"""
)


def _forest(parents: list[int], labels: list[str]) -> Forest:
    """Nodes with no label, or with one that repeats (as support values do), get their number."""
    counts = Counter(labels)
    names = []
    for v, label in enumerate(labels):
        name = label
        if not label or counts[label] > 1:
            name = f"{label or 'node'}_{v}"
            while name in counts:
                name += "_"
            counts[name] = 1
        names.append(name)
    return Forest(parents, names=names)


def parse_newick(text: str, path: FilePath) -> list[Forest]:
    if text.count("(") + text.count(",") >= MAX_NODES:
        raise InputError(f"{path} has more nodes than the limit of {MAX_NODES:,}.")
    trees: list[Forest] = []
    parents, labels, node, fresh = [-1], [""], 0, True

    def fault(position: int, what: str) -> InputError:
        line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
        return InputError(f"{path}, line {line}, character {column}: {what}.")

    for match in _TOKEN.finditer(text):
        token = match[0].strip()
        if token in "(,":
            if token == "(" and not fresh:
                raise fault(match.start(), "a comma or a semicolon is missing before this bracket")
            if token == "," and node == 0:
                raise fault(match.start(), "this comma is outside all brackets")
            parents.append(node if token == "(" else parents[node])
            labels.append("")
            node, fresh = len(parents) - 1, True
        elif token == ")":
            if node == 0:
                raise fault(match.start(), "this bracket closes none")
            node, fresh = parents[node], False
        elif token == ";":
            if node != 0:
                raise fault(match.start(), "the tree ends with a bracket still open")
            if not fresh:
                trees.append(_forest(parents, labels))
            parents, labels, fresh = [-1], [""], True
        elif token in ("[", "]", "'", '"'):
            raise fault(match.start(), f"this {token} has no partner")
        elif token[0] == ":":
            # With decimal commas, A:0,5 would silently become two leaves.
            if (
                re.match(r",\d+\s*[,);]", text[match.end() : match.end() + 40])
                and token[1:].strip().isdigit()
            ):
                raise fault(
                    match.end(), "this looks like a decimal comma; branch lengths need a point"
                )
            if token[1:].strip() and not is_number(token[1:].strip().split(":")[0] or "0"):
                raise fault(match.start(), f"the branch length {token[1:]!r} is not a number")
            fresh = False
        elif token[0] != "[":
            if labels[node]:
                raise fault(match.start(), f"a comma is missing before {token[:40]!r}")
            labels[node], fresh = (
                token[1:-1].replace("''", "'") if token[0] in "'\"" else token,
                False,
            )
    if node != 0:
        raise fault(len(text.rstrip()), "the file ends with a bracket still open")
    if not fresh:
        trees.append(_forest(parents, labels))
    return trees
