"""The study's table as CSV and Markdown, and everything as one HTML page."""

import base64
import csv
import io
from collections import Counter
from html import escape
from pathlib import Path

from gpuages import __version__, theory
from gpuages.core.notation import counted, with_error
from gpuages.paper.claims import TOLERANCE, Claim
from gpuages.paper.figures import Drawn
from gpuages.paper.findings import Findings
from gpuages.paper.study import GENERIC, GRAPH_MOVES, MODELS
from gpuages.stats.fitting import Fit
from gpuages.stats.memory import collapse_exponent
from gpuages.store.output import writing

HEADER = ["Quantity", "Paper", "Ours", "Difference, σ", "Verdict", "Note"]
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white; max-width: 68rem;
       margin: 2rem auto; padding: 0 1rem }
.table { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .25rem .6rem; border-bottom: 1px solid #ddd }
td + td, th { white-space: nowrap }
.disagrees { background: #fdeee3; font-weight: 600 }
.figures { display: grid; gap: 1.5rem;
           grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0 } figure:last-child { grid-column: 1 / -1 } img { width: 100% }
figcaption { font-size: .9rem; color: #444 }
"""


def _fit_text(fit: Fit, scope: str = "") -> str:
    z = with_error(fit.values["z"], fit.errors["z"])
    return f"{z}{scope} (χ² = {fit.chi2:.1f} on {fit.dof})"


def _answers(findings: Findings) -> list[str]:
    """To the paper's two open questions."""
    free = findings.results["memory-free"].isel(sweep=slice(1, None))
    sigmas = abs((free["overlap_mean"] - free["overlap_limit"]) / free["overlap_error"]).max()
    texts = [
        f"Derived: leaf moves on large free trees have z = {theory.leaf_exponent():.7f}, with no "
        "fitted number. That the same z holds for all weights of finite variance is an argument "
        "only.",
        f"Measured: the overlap of free trees of {free.attrs['n']:,} nodes lies within "
        f"{float(sigmas):.1f} standard errors of the derived law at all {free.sizes['sweep']} "
        "times.",
    ]
    for model in GENERIC:
        found = findings.overlap_exponent(model)
        if fits := [
            f"{with_error(fit['value'], fit['error'])} with {counted(count, 'correction')} from "
            f"sweep {fit['first']}"
            for count, fit in (found.corrected if found else {}).items()
        ]:
            texts.append(f"Measured: the overlap of {model} trees gives z = {', and '.join(fits)}.")
    for model in MODELS[:2]:
        if fit := collapse_exponent(findings.results["collapse"], model=model).corrected.get(0.5):
            texts.append(
                f"Measured: with the correction n^−½, the collapse of {model} trees gives z = "
                f"{_fit_text(fit)}."
            )
    for move in GRAPH_MOVES:
        last = findings.results[f"tau-{move}"].isel(observable=0, n=-1)
        texts.append(
            f"Measured: under the move {move}, the largest degree of scale-free graphs with K = 3 "
            f"and n = {int(last['n']):,} has τ = "
            f"{with_error(float(last['tau']), float(last['error']))} sweeps."
        )
    return [
        *texts,
        "So graphs have a non-local dynamics: the trade, which deals out two nodes' neighbours "
        "anew.",
    ]


def _open_points(findings: Findings) -> list[str]:
    aged, last = findings.ensemble("equilibrium", "scale-free"), findings.scale.hub_sweeps
    names = "diameter", "pruning_steps", "spine", "mean_distance", "mean_branch_size", "max_degree"
    values = ", ".join(
        f"{name.replace('_', ' ')} {with_error(*findings.final(aged, name))}" for name in names
    )
    windows = ", ".join(
        f"{with_error(*findings.hub_window('pruning_steps', first, end))} over sweeps {first} to "
        f"{end}"
        for first, end in ((last // 20, 3 * last // 20), (last // 2, last))
    )
    texts = [
        f"Exact scale-free trees of {findings.scale.n:,} nodes have: {values}. Branch chains from "
        f"grown trees have ⟨K⟩ = {windows}."
    ]
    for name in ("diameter", "spine"):
        whole, upper = findings.exponent(name), findings.exponent(name, findings.upper_sizes)
        fits = {"all sizes": whole.fit, f"n ≥ {findings.upper_sizes}": upper.fit}
        for delta, corrected in whole.corrected.items():
            fits[f"all sizes with a correction n^−{delta:g}"] = corrected
        listed = "; ".join(_fit_text(fit, f" for {title}") for title, fit in fits.items() if fit)
        texts.append(f"Under leaf moves, z of the {name} is {listed}.")
    return texts


def _page(
    introduction: str,
    rows: list[list[str]],
    notes: list[str],
    answers: list[str],
    points: list[str],
    figures: list[Drawn],
) -> str:
    def cells(tag: str, row: list[str]) -> str:
        return "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)

    def picture(figure: Drawn) -> str:
        data, caption = base64.b64encode(figure.path.read_bytes()).decode(), escape(figure.caption)
        image = f'<img alt="{caption}" src="data:image/png;base64,{data}">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"

    body = "\n".join(f'<tr class="{row[4].split()[0]}">{cells("td", row)}</tr>' for row in rows)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Ageing of complex networks, recomputed</title><style>{STYLE}</style></head><body>
<h1>Ageing of complex networks, recomputed</h1>
<p>{escape(introduction)}</p>
<h2>The paper's two open questions</h2>
{cells("p", answers)}
<h2>The paper's numbers</h2>
<div class="table"><table><tr>{cells("th", HEADER)}</tr>
{body}</table></div>
<ol>{cells("li", notes)}</ol>
<h2>Where we differ</h2>
{cells("p", points)}
<h2>Figures</h2>
<div class="figures">{"".join(map(picture, figures))}</div>
</body></html>
"""


def write_report(
    folder: Path, findings: Findings, seed: int, claims: list[Claim], figures: list[Drawn]
) -> Path:
    notes = list(dict.fromkeys(claim.note for claim in claims if claim.note))
    rows = [
        [
            *claim[:3],
            "" if claim.sigmas is None else f"{claim.sigmas:+.1f}",
            claim.verdict,
            str(notes.index(claim.note) + 1) if claim.note else "",
        ]
        for claim in claims
    ]
    counts = Counter(claim.verdict for claim in claims)
    tally = ", ".join(f"{verdict}: {count}" for verdict, count in counts.items())
    introduction = (
        "The paper is Z. Burda, M. Kotwica and K. Malarz, Phys. Rev. E 102, 042302 (2020). This is "
        f"the {findings.scale.name} study of gpuages {__version__}, with {findings.scale.trees:,} "
        f"trees an ensemble and the seed {seed}. Aged trees are exact equilibrium samples unless a "
        f"move is named. Two values agree if they are within {TOLERANCE} combined standard errors, "
        f"σ; a value quoted without an error has that of its rounding. Verdicts: {tally}."
    )
    answers, points, table = _answers(findings), _open_points(findings), io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([Claim._fields, *claims])
    markdown = [f"| {' | '.join(row)} |" for row in (HEADER, ["---"] * len(HEADER), *rows)]
    numbered = (f"{number}. {note}" for number, note in enumerate(notes, 1))
    markdown += ["", *numbered, "", *answers, "", *points, ""]
    for name, content in {
        "table.csv": table.getvalue().encode("utf-8-sig"),
        "table.md": "\n".join(markdown).encode(),
        "report.html": _page(introduction, rows, notes, answers, points, figures).encode(),
    }.items():
        with writing(folder / name, overwrite=True) as file:
            file.write(content)
    return folder / "report.html"
