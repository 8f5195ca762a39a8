"""The queries in the manual's page of questions."""

import re
from pathlib import Path


def questions(section):
    page = (Path(__file__).parents[2] / "docs" / "questions.md").read_text(encoding="utf-8")
    text = page.partition(f"\n## {section}\n")[2].partition("\n## ")[0]
    return dict(re.findall(r"^### (.*?)$.*?^```sql$(.*?)^```$", text, re.MULTILINE | re.DOTALL))
