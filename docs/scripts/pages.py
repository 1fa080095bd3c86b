"""Where the scripts put their pictures and tables."""

import re
from pathlib import Path

DOCS = Path(__file__).parent.parent
IMAGES = DOCS / "images"


def put_table(page, name, header, rows):
    """Replace the table that follows the comment ``<!-- name -->`` in a page."""
    lines = [header, ["---"] * len(header), *rows]
    table = "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
    path = DOCS / page
    text, count = re.subn(rf"(<!-- {name} -->\n)(\|.*\n)*", lambda found: found[1] + table, path.read_text("utf-8"))
    assert count == 1, f"{page} has no place for {name}"
    path.write_text(text, "utf-8")
    print(table)
