"""Help pages: options in sections, then the observables and some examples."""

from typing import Any

from typer.core import TyperCommand

from gpuages.observables.table import OBSERVABLES, distributions_among, scalars_among, vectors_among

EXAMPLES = {
    "run": [
        "gpuages run -n 1024 --trees 500 --sweeps 20",
        "gpuages run --model scale-free -n 2^12 --start equilibrium --observe all --out exact.nc",
        "gpuages run -n 256 --move leaf --sweeps 3000 --log-steps 5 --observe diameter",
        "gpuages run --model scale-free --links 3 -n 512 --graphs 100 --move swap --sweeps 10",
    ],
    "study": ["gpuages study --models exponential,free --sizes 32,64,...,256 --start equilibrium"],
    "merge": [
        "gpuages run -n 64 --trees 50 --seed 7 --out part0.nc",
        "gpuages run -n 64 --trees 50 --seed 7 --first-tree 50 --out part1.nc",
        "gpuages merge part0.nc part1.nc --out whole.nc",
    ],
    "scan": [
        "gpuages scan --move leaf --sizes 16,32,...,128 --observe diameter --out scan.nc",
        "gpuages scan --sizes 64,128,...,512 --observe diameter --decay 0.8",
    ],
    "resume": ["gpuages resume exact.nc", "gpuages resume exact.nc --trees 2000 --out more.nc"],
    "measure": ["gpuages measure tree.nwk", "gpuages measure tree.nwk --model same-degrees"],
    "randomise": ["gpuages randomise tree.nwk --graphs 20 --out samples"],
    "theory": ["gpuages theory --model power-law:3 -n 1000"],
    "plot": ["gpuages plot exact.nc --observe degrees --out degrees.pdf"],
    "export": ["gpuages export exact.nc --table means --out means.csv"],
    "paper": ["gpuages paper --out paper"],
    "doctor": ["gpuages doctor"],
}


def _observable_rows() -> list[tuple[str, str]]:
    return [
        (f"{title} of {kind}", ", ".join(each.name for each in among(table.values())))
        for kind, table in OBSERVABLES.items()
        for title, among in (
            ("scalars", scalars_among),
            ("distributions", distributions_among),
            ("vectors", vectors_among),
        )
        if among(table.values())
    ]


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or "Options"
                if parameter.param_type_name == "argument":
                    title, record = "Arguments", (str(parameter.metavar), record[1])
                sections.setdefault(title, []).append(record)
        if any(each.name == "observe" and each.metavar == "A,B" for each in self.params):
            sections["Observables"] = _observable_rows()
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)
        with formatter.section("Examples"):
            for line in EXAMPLES[str(self.name)]:
                formatter.write(f"  {line}\n")
