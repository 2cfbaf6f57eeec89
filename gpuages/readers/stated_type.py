"""How a file of ours states that its graphs are directed or two-mode.

Other programs often declare directions that nobody meant, so those only draw a warning. This
statement is always meant, and the file is read as that type unless the user names another.
"""

import re

COLUMN = "graph_type"
_TYPE = "(directed|two-mode)"
# The last title of a header, and the last cell of the next row. Spreadsheets may pad both.
_IN_A_TABLE = re.compile(rf'(?i)\b{COLUMN}[\s",;]*\n.*[,;\t][ "]*{_TYPE}[ \t",;]*(\n|$)')


def comment(graph_type: str) -> str:
    return f"<!-- {COLUMN}: {graph_type} -->"


def stated_type(text: str) -> str | None:
    start = text[: 2**18]
    found = re.search(comment(_TYPE), start) or _IN_A_TABLE.search(start)
    return found[1].lower() if found else None
