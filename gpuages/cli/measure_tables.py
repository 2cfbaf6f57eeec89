"""A measurement, and where it stands in a null model, as tables."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from gpuages.cli.layout import Summary, print_table, size_of, thinned
from gpuages.core.notation import with_error

COLUMNS = {"percentile": "percentile", "z_score": "z-score", "p_value": "p-value"}


def _listed(value: Any, digits: int | None = None) -> str:
    if not isinstance(value, list):
        return with_error(value) if digits is None or value is None else f"{value:.{digits}g}"
    return ", ".join(_listed(each, digits) for each in value[:8]) + ", ..." * (len(value) > 8)


def _spread(mean: Any, std: Any) -> str:
    """Trees of different sizes each have an ensemble of their own."""
    if isinstance(mean, list):
        known = [each for each in mean if each is not None]
        return f"{min(known):.4g} to {max(known):.4g}" if known else "–"
    return "–" if mean is None else f"{mean:.4g} (sd {std:.2g})"


def _table(title: str, rows: Iterable[tuple[Any, Any, Summary]]) -> None:
    """Each row has a name, a value, and by ensemble where that value stands."""

    def cells(ensembles: Summary) -> Iterator[str]:
        for entry in ensembles.values():
            yield from (_spread(entry["mean"], entry["std"]), _listed(entry["percentile"]))
            yield from (_listed(entry["z_score"], 3), _listed(entry["p_value"], 2))

    if rows := list(rows):
        header = [cell for ensemble in rows[0][2] for cell in (ensemble, *COLUMNS.values())]
        lines = ([name, _listed(value), *cells(each)] for name, value, each in rows)
        print_table([title, "value", *header], lines)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _vector(name: str, vector: Summary) -> bool:
    """Returns whether some entries are not shown."""

    def row(i: int) -> tuple[Any, Any, Summary]:
        found = {e: {key: each[key][i] for key in each} for e, each in vector["ensembles"].items()}
        return vector["entries"][i], _whole(next(iter(found.values()))["value"]), found

    shown = thinned(len(vector["entries"]))
    _table(name, map(row, shown))
    return len(shown) < len(vector["entries"])


def mixing_note(facts: Summary) -> str:
    if "mixing" not in facts:
        return ""
    return f"Mixing of the chains: {facts['mixing']}. {facts.get('mixing_note', '')}"


def print_measurement(summary: Summary) -> None:
    print(summary["read"]["line"] if "read" in summary else size_of(summary))
    values, comparison = summary["observables"], summary.get("comparison", {})
    if comparison:
        others = "trees of each kind"
        if sweeps := comparison.get("sweeps"):
            others = f"graphs, each after {sweeps:,} {comparison['move']} sweeps"
        print(
            f"beside {comparison['trees']:,} {others}: {comparison['model']}, seed "
            f"{comparison['seed']}"
        )
    fixed = list(filter(None, comparison.get("held_fixed", "").split(",")))
    placed, vectors = comparison.get("observables", {}), comparison.get("vectors", {})
    labelled = summary.get("entries", {}) if summary["trees"] == 1 else {}
    names = [name for name in values if name not in (*fixed, *vectors, *labelled)]
    for group in ([n for n in names if n in placed], [n for n in names if n not in placed]):
        _table("observable", ((name, values[name], placed.get(name, {})) for name in group))
    for name in labelled.keys() - vectors.keys():
        _table(
            name, ((e, _whole(v), {}) for e, v in zip(labelled[name], values[name], strict=True))
        )
    are_thinned = [_vector(name, each) for name, each in vectors.items() if name not in fixed]
    held = ", ".join(
        f"{name} {_listed(values[name])}" if name in placed else name for name in fixed
    )
    for note in (
        "Long curves are shown in part. --json and --plot give all." * any(are_thinned),
        held and f"The null model holds fixed: {held}.",
        summary.get("observe_note") or comparison.get("observe_note"),
        comparison.get("components_note"),
        mixing_note(comparison),
    ):
        if note:
            print(f"\n{textwrap.fill(note, 100)}")
