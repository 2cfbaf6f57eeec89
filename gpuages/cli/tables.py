"""Summaries as readable tables."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from gpuages.notation import counted, with_error

Summary = dict[str, Any]

MOST_ROWS = 24
VERDICTS = {
    "power_law": "a pure power law describes these sizes",
    "not_a_power_law": (
        "a pure power law does NOT describe the data, so this z is only an average slope"
    ),
    "untested": "two sizes cannot test a power law",
    "tau_near_zero": "τ is too near 0 for an exponent: successive sweeps are nearly independent",
    "too_few_sizes": "fewer than two sizes are resolved",
}


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Plain text at its natural width, so that no terminal or log ever cuts a number short."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    used = [i for i in range(len(header)) if any(row[i] for row in cells[1:])]
    widths = {i: max(len(row[i]) for row in cells) for i in used}
    cells.insert(1, ["-" * widths.get(i, 0) for i in range(len(header))])
    print()
    for row in cells:
        print("  ".join((row[i].rjust if i else row[i].ljust)(widths[i]) for i in used).rstrip())


def _pair(entry: Summary | None, value: str = "mean") -> str:
    return with_error(entry[value], entry["error"]) if entry else ""


def _thinned(count: int) -> list[int]:
    """At most MOST_ROWS positions: all the first ones, then ever fewer, and the last."""
    if count <= MOST_ROWS:
        return list(range(count))
    return sorted({round(count ** (i / (MOST_ROWS - 1))) - 1 for i in range(MOST_ROWS)})


def _distribution(name: str, entry: Summary, aged: bool) -> None:
    def cell(stage: str, i: int) -> str:
        return with_error(entry[stage]["mean"][i], entry[stage]["error"][i])

    _table(
        [name, "initial" if aged else "mean", "final", "exact"],
        (
            [
                i,
                cell("initial", i),
                cell("final", i) * aged,
                with_error(entry["exact"][i]) if "exact" in entry else "",
            ]
            for i in _thinned(len(entry["values"]))
        ),
    )


def _over_time(scalars: dict[str, Summary]) -> None:
    name, entry = next(iter(scalars.items()))
    if path := entry.get("trajectory"):
        rows = _thinned(len(path["sweep"]))
        _table(
            ["sweep", name],
            ([path["sweep"][i], with_error(path["mean"][i], path["error"][i])] for i in rows),
        )
    if table := entry.get("two_time"):
        pairs = list(zip(table["correlation"], table["error"], strict=True))
        _table(
            [f"{name}: sweep", *(f"C from {wait}" for wait in table["waiting"])],
            (
                [table["sweep"][i], *(with_error(c[i], e[i]) for c, e in pairs)]
                for i in _thinned(len(table["sweep"]))
            ),
        )


def _forest(summary: Summary) -> str:
    return f"{counted(summary['trees'], 'tree')} of {counted(summary['n'], 'node')}"


def _run(summary: Summary) -> None:
    aged = summary["sweeps"] > 0
    ageing = counted(summary["sweeps"], f"{summary['move']} sweep") if aged else "no sweeps"
    print(f"{_forest(summary)}: {summary['model']}, start {summary['start']}, {ageing}")
    acceptance = f", acceptance {summary['acceptance']:.4f}" if aged else ""
    print(
        f"seed {summary['seed']}, device {summary['device']}{acceptance}, fingerprint "
        f"{summary['fingerprint']}"
    )
    scalars = {
        name: entry for name, entry in summary["observables"].items() if "values" not in entry
    }

    def row(name: str, entry: Summary) -> list[str]:
        known = (
            f"{entry['exact']:.7g} exact" if "exact" in entry else _pair(entry.get("equilibrium"))
        )
        time = entry.get("relaxation")
        relaxed = time and (_pair(time, "time") if time["status"] == "resolved" else time["status"])
        return [name, _pair(entry["initial"]), _pair(entry["final"]) * aged, known, relaxed or ""]

    if scalars:
        header = [
            "observable",
            "initial" if aged else "mean",
            "final",
            "equilibrium",
            "relaxation time",
        ]
        _table(header, (row(*item) for item in scalars.items()))
        _over_time(scalars)
    for name, entry in summary["observables"].items():
        if name not in scalars:
            _distribution(name, entry, aged)
    if aged and summary["start"] != "equilibrium":
        print(f"\nEquilibrium of the final trees: {summary['equilibrium']}.")


def _chi2(fit: Summary) -> str:
    freedom = counted(fit["dof"], "degree")
    return f"z = {_pair(fit, 'value')}, χ² = {fit['chi2']:.1f} on {freedom} of freedom"


def _scan(summary: Summary) -> None:
    print(
        f"{summary['model']}, {summary['move']} moves: τ in sweeps, to "
        f"{100 * summary['precision']:g}%"
    )
    print(f"seed {summary['seed']}, device {summary['device']}, {summary['seconds']:.0f} s")
    for name, entry in summary["observables"].items():
        z = entry["z"]
        slopes = {each["to"]: _pair(each, "value") for each in z["effective"]}
        _table(
            [f"{name}: n", "τ", "paper's unit", "effective z", "chains", "interval", "status"],
            (
                [
                    point["n"],
                    _pair(point, "tau"),
                    with_error(point["tau_paper_unit"], point["error_paper_unit"])
                    if "tau_paper_unit" in point
                    else "",
                    slopes.get(point["n"], ""),
                    point["chains"],
                    point["interval"],
                    point["status"]
                    + ", short of the precision" * (point["resolved"] and not point["precise"]),
                ]
                for point in entry["sizes"]
            ),
        )
        print(f"{_chi2(z) if z['value'] is not None else 'No z'}: {VERDICTS[z['status']]}.")
        for fit in z["corrected"]:
            print(f"With a correction n^-{fit['delta']:g}: {_chi2(fit)}.")


def _listed(value: Any) -> str:
    if not isinstance(value, list):
        return with_error(value)
    return ", ".join(map(_listed, value[:8])) + ", ..." * (len(value) > 8)


def _measurement(summary: Summary) -> None:
    print(_forest(summary))
    comparison = summary.get("comparison", {"observables": {}})
    if "model" in comparison:
        print(
            f"beside {comparison['trees']:,} trees of each kind: {comparison['model']}, seed "
            f"{comparison['seed']}"
        )

    def cells(name: str) -> list[str]:
        entries = comparison["observables"].get(name, {}).values()
        return [
            c
            for e in entries
            for c in (f"{e['mean']:.4g} (sd {e['std']:.2g})", _listed(e["percentile"]))
        ] or [""] * 4

    _table(
        ["observable", "value", "grown", "percentile", "equilibrium", "percentile"],
        ([name, _listed(value), *cells(name)] for name, value in summary["observables"].items()),
    )


def _theory(summary: Summary) -> None:
    limit, finite = summary["limit"], summary.get("finite", {})
    print(f"model {summary['model']}")
    if limit:
        alpha, variance = (
            "infinite" if limit[key] is None else f"{limit[key]:.8g}"
            for key in ("alpha", "variance")
        )
        print(
            f"α = {alpha}, β = {limit['beta']:.8g}, phase {limit['phase']}, degree variance s "
            f"{variance}"
        )
        if limit["hub_share"]:
            print(f"One hub has a degree of about {limit['hub_share']:.6g} n.")
    if finite:
        print(f"n = {finite['n']:,}: ln Z = {finite['log_partition_function']:.12g}")
        print(", ".join(f"{name} {value:.8g}" for name, value in finite["means"].items()))
    laws = [
        (limit or {}).get("degree_law", []),
        finite.get("degree_law", []),
        finite.get("branch_size_law", []),
    ]
    _table(
        ["q or n_b", "limiting π(q)", "exact π_n(q)", "exact B_n(n_b)"],
        (
            [i, *(with_error(law[i]) if i < len(law) else "" for law in laws)]
            for i in range(1, summary["rows"] + 1)
        ),
    )


def _doctor(report: Summary) -> None:
    for key in ("gpuages", "python", "numba", "cores", "cache", "cupy", "driver", "nvrtc"):
        print(f"{key:8} {report[key]}")
    print(f"memory   {report['free_bytes'] / 1e9:.1f} GB free")
    for gpu in report["devices"]:
        print(
            f"GPU {gpu['number']}    {gpu['name']}, {gpu['free_bytes'] / 1e9:.1f} GB free, "
            f"{gpu['shared_bytes'] // 1024} KB shared"
        )
        print(
            f"         {gpu['checks'] - len(gpu['failures'])} of {gpu['checks']} kernel checks "
            "match the CPU"
        )
        for failure in gpu["failures"]:
            print(f"         FAILED {failure}")
    if not report["devices"]:
        print("GPU      none; runs use the CPU")
    for problem in report["problems"]:
        print(f"\n{problem}")


def show(summary: Summary, as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary, allow_nan=False))
    else:
        kinds = {
            "run": _run,
            "scan": _scan,
            "measurement": _measurement,
            "theory": _theory,
            "doctor": _doctor,
        }
        kinds[summary["kind"]](summary)
