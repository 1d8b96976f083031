import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["cases", "meshes", "forms", "solvers", "models", "results", "studies"]
STRANGERS = {"meshes": {"cases"}, "forms": {"cases"}, "solvers": {"cases"}, "results": set(FOLDERS[1:5])}


@pytest.mark.parametrize("folder", FOLDERS)
def test_imports_run_one_way(folder):
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / folder).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) catwave(?:\.| import )(\w+)", source, re.MULTILINE))
    assert imported <= set(FOLDERS[: FOLDERS.index(folder) + 1]) - STRANGERS.get(folder, set())


@pytest.mark.parametrize("page", ["README.md", *sorted(str(path.relative_to(ROOT)) for path in ROOT.glob("docs/*.md"))])
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text(encoding="utf-8")):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)$", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], heading
