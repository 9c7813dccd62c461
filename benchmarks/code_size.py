"""Counts the analysis's lines of code, and those of them that test for an element, a metal or a honeycomb.

    python -m benchmarks.code_size FOLDER...

Docstrings, comments, imports and blank lines are not counted, nor the code that trains the network or builds the
catalogue. A rule for one element mends one case, so the second count is the one to keep low.
"""

import ast
import io
import re
import sys
import tokenize
from pathlib import Path

CHEMISTRY = re.compile(
    r"\b(HYDROGEN|CARBON|OXYGEN|_NITROGEN|_LITHIUM|NOBLE_GASES|ALKALI|NUMBERS\[\"|\w*IS_\w*METAL|METALLIC|_IS_\w*ANION"
    r"|_IS_SEMICONDUCTOR|honeycomb|metal\b)"
)


def code_lines(source: str) -> list[str]:
    """Return the lines that hold code, without their comments."""
    skipped: set[int] = set()
    for node in ast.walk(ast.parse(source)):
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_docstring or isinstance(node, ast.Import | ast.ImportFrom):
            skipped.update(range(node.lineno, node.end_lineno + 1))
    lines = dict(enumerate(source.splitlines(), 1))
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            lines[token.start[0]] = lines[token.start[0]][: token.start[1]]
    return [line for number, line in lines.items() if line.strip() and number not in skipped]


def main() -> None:
    total = chemical = 0
    for folder in map(Path, sys.argv[1:]):
        files = [path for path in folder.rglob("*.py") if not {"training", "build"} & set(path.parts)]
        lines = [line for path in files for line in code_lines(path.read_text())]
        count = sum(bool(CHEMISTRY.search(line)) for line in lines)
        print(f"{folder.name:14}{len(lines):7}{count:6}")
        total, chemical = total + len(lines), chemical + count
    print(f"{'all':14}{total:7}{chemical:6}")


if __name__ == "__main__":
    main()
