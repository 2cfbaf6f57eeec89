"""How a file of ours states that its graphs are directed or two-mode.

Other programs often declare directions that nobody meant, so those only draw a warning. This
statement is always meant, and the file is read as that type unless the user names another.
"""

import re

COLUMN = "graph_type"
STATED_TYPES = "directed", "two-mode"
# The statement lies within so many characters from the start.
TOP = 2**18


def comment(graph_type: str) -> str:
    return f"<!-- {COLUMN}: {graph_type} -->"


def is_its_title(title: str) -> bool:
    return title.lower().replace(" ", "_") == COLUMN


def _in_a_table(text: str) -> str | None:
    """The first cell under the column's title. Spreadsheets may pad cells, and move columns."""
    if not re.search(r"(?i)graph[ _]type", text):
        return None
    position = None
    for line in text.lower().splitlines():
        # Quoted names may hold separators, which do not count.
        line = re.sub(r'"[^"]*"', lambda quoted: re.sub(r"[,;|\t]", " ", quoted[0]), line)
        cells = [cell.strip(' "') for cell in re.split(r"[,;|\t]", line)]
        if position is None:
            position = next((i for i, cell in enumerate(cells) if is_its_title(cell)), None)
        elif any(cells):
            # The last cell too, since a name may hold a separator that is not this file's.
            found = {*cells[position : position + 1], cells[-1]}
            return next((each for each in STATED_TYPES if each in found), None)
    return None


def stated_type(text: str) -> str | None:
    top = text[:TOP]
    for graph_type in STATED_TYPES:
        if comment(graph_type) in top:
            return graph_type
    return _in_a_table(top)
