"""The examples in the manual run as they are printed."""

import re

import pytest

import vppsim
from tests.support import REPO

PAGES = [
    REPO / "README.md",
    *(REPO / "docs" / f"{n}.md" for n in ("results", "scenarios", "strategies")),
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, scenarios = blocks(page, "python"), blocks(page, "yaml")
    assert code or scenarios
    for block in code:
        (tmp_path / "mine.py").write_text(block, encoding="utf-8")
        exec(block, {"__name__": "example"})
    for block in scenarios:
        (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
        model = vppsim.VPPModel(
            vppsim.load_scenario("example.yaml", {"step_minutes": 60, "warm_up_hours": 0})
        )
        model.step()


@pytest.mark.parametrize(
    "page", [REPO / "README.md", *sorted((REPO / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
