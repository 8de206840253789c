"""The reference pages of the models are those that the library gives now."""

from pathlib import Path

from pyharness.compiler.model.declarations import describe
from pyharness.compiler.model.outline import stock_descriptions
from pyharness.compiler.model.sources import Sources, form_classes, stock_classes
from pyharness.report.model_pages import Catalogue

FOLDER = Path(__file__).parents[2] / "docs" / "models"


def test_the_pages_are_up_to_date():
    descriptions = stock_descriptions()
    assert list(descriptions) == [*stock_classes().values(), *form_classes().values()]
    wanted = Catalogue().pages()
    found = {page.name: page.read_text(encoding="utf-8") for page in FOLDER.glob("*.md")}
    stale = sorted(name for name in wanted | found if wanted.get(name) != found.get(name))
    assert not stale, "run: pyharness models -o docs/models"


def test_every_input_on_them_reaches_the_models_fmu():
    for name in stock_classes().values():
        model = describe(name, Sources.read())
        inputs = {path for path, p in model.parameters.items() if p.role == "input"}
        assert inputs - set(model.values({})) <= {"ilReached"}, name  # it follows a variable
