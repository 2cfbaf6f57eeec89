"""MkDocs hooks. The README becomes the home page, and the docstrings become the reference."""

import inspect
import re
from pathlib import Path

from mkdocs.structure.files import File

import gpuages

README = Path(__file__).parents[1] / "README.md"


def reference():
    lines = ["# Reference", "Every public function and class, from its docstring."]
    for module in (gpuages, gpuages.theory, gpuages.plot, gpuages.paper):
        names = ["reproduce"] if module is gpuages.paper else sorted(module.__all__, key=str.lower)
        members = [getattr(module, name) for name in names]
        lines.append(f"## `{module.__name__}`")
        lines += [
            f"::: {each.__module__}.{each.__name__}"
            for each in members
            if inspect.isclass(each) or inspect.isroutine(each)
        ]
    return "\n\n".join(lines)


def on_files(files, config):
    home = README.read_text("utf-8").replace("](docs/", "](")
    home = re.sub(r"\[(CITATION.cff)\]\(\1\)", r"`\1`", home)
    for name, content in (("index.md", home), ("reference.md", reference())):
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown, **_):
    """A second word after a fence, such as `slow`, is for the tests alone."""
    plain = re.sub(r"^(```\w+) \w+$", r"\1", markdown, flags=re.MULTILINE)
    return plain.replace("](../README.md", "](index.md")
