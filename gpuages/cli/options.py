"""Options that several commands share, and their conversion for the API."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

import gpuages
from gpuages.errors import InputError

if TYPE_CHECKING:
    from gpuages.model.weights import Model


def count(text: str | int) -> int:
    """A whole number, also when it is written as 1e5, 2^14 or 100_000."""
    written = str(text).strip()
    if power := re.fullmatch(r"(\d{1,4})(?:\^|\*\*)(\d{1,2})", written):
        return int(int(power[1]) ** int(power[2]))
    if re.fullmatch(r"\d+(\.\d*)?[eE]\+?\d{1,2}", written) and float(written).is_integer():
        return int(float(written))
    try:
        return int(written)
    except ValueError:
        raise InputError(f"{written!r} is not a whole number, such as 4096, 2^12 or 1e5.") from None


def counts(text: str) -> list[int]:
    """A list of counts; in 16,32,...,1024 the dots go on with the ratio or else the step."""
    words = [word for word in re.split(r"[,\s]+", text) if word]
    found: list[int] = []
    for i, word in enumerate(words):
        if word not in ("...", "…", ".."):
            found.append(count(word))
            continue
        if len(found) < 2 or i + 1 == len(words) or not 0 < found[-2] < found[-1]:
            raise InputError(
                f"In {text!r}, the dots need two rising numbers before them and one after."
            )
        end, (first, second) = count(words[i + 1]), found[-2:]
        ratio, step = second // first if second % first == 0 else 0, second - first
        powers = [second * ratio**k for k in range(1, 64) if second * ratio**k <= end]
        if powers and powers[-1] == end:
            found += powers[:-1]
        elif (end - second) % step == 0 and (end - second) // step < (20 if ratio else 1000):
            found += range(second + step, end, step)
        else:
            raise InputError(f"In {text!r}, the sequence does not lead to {end}. List the numbers.")
    return found


def _parse_count(text: str) -> int:
    try:
        return count(text)
    except InputError as failure:
        raise BadParameter(str(failure)) from None


def whole(*names: str, help: str) -> Any:
    return Option(*names, parser=_parse_count, metavar="INTEGER", help=help)


def _ensemble(help: str, metavar: str) -> Any:
    return Option(help=help, metavar=metavar, rich_help_panel="Ensemble")


def _execution(help: str, **more: Any) -> Any:
    return Option(help=help, rich_help_panel="Execution", **more)


ModelName = Annotated[
    str | None, _ensemble("exponential (the default), scale-free, free or power-law:G.", "NAME")
]
Weights = Annotated[Path | None, _ensemble("A table of degree and weight w(q).", "FILE")]
DegreeLaw = Annotated[Path | None, _ensemble("A table of degree and probability.", "FILE")]
Attachment = Annotated[
    str | None,
    _ensemble(
        "Growth rule: uniform, preferential, linear:A (q + A), power:ALPHA, or a table. "
        "On its own, it also sets the weights that keep its degree law.",
        "RULE",
    ),
]
Move = Annotated[str, Option(help="leaf or branch.")]
Observe = Annotated[
    str | None, Option(help="Observables, separated by commas, or all.", metavar="A,B")
]
Seed = Annotated[int | None, Option(help="Drawn and shown if it is left out.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Out = Annotated[Path | None, Option(help="Save to netCDF, with checkpoints.", metavar="FILE.nc")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing file.")]
Header = Annotated[
    bool | None, Option("--header/--no-header", help="Whether an edge list has a header.")
]
Encoding = Annotated[str | None, Option(help="A tree file's encoding, such as cp1250.")]
Format = Annotated[str | None, Option(help="A tree file's format: edges, graphml or newick.")]
Waiting = Annotated[
    str | None, Option(help="Print two-time correlations from these sweeps.", metavar="T1,T2")
]
Device = Annotated[str, _execution("auto, cpu, cuda, or several GPUs: cuda:0,1 or cuda:all.")]
Threads = Annotated[int | None, _execution("CPU threads; all usable cores by default.")]
Scheduler = Annotated[str | None, _execution("A Dask scheduler's address.", metavar="ADDRESS")]
CheckpointSeconds = Annotated[float, _execution("Time between checkpoints.")]


def model_from(
    name: str | None, weights: Path | None, law: Path | None, attachment: str | None
) -> "Model":
    from gpuages.model.weights import resolve_model

    from_file = attachment is not None and Path(attachment).is_file()
    return resolve_model(
        name,
        None if weights is None else gpuages.read_table(weights),
        None if law is None else gpuages.read_table(law, noun="probability"),
        gpuages.read_table(str(attachment), noun="attraction") if from_file else attachment,
    )
