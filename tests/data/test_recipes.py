"""Reading options saved as TOML."""

import io

import pytest

import repairkit as rk
from repairkit.data.reading.recipe import recipe_text
from repairkit.data.writing import write_atomically
from tests.data.test_reading_exports import LABELS, ORDERS, TWO, refusal, text


def test_a_recipe(tmp_path):
    (tmp_path / "assets.csv").write_text("pump,meter\nA,9\nB,6\nC,30\n")
    options = {"labels": LABELS, "where": {"Status": ["Closed", "Open"]}, "end": "meter", "skip": [2]}
    options["register"] = tmp_path / "assets.csv"
    (recipe := tmp_path / "site.toml").write_text(recipe_text(options, tmp_path), encoding="utf-8")
    assert 'register = "assets.csv"' in recipe.read_text()
    fleet = rk.read(text(ORDERS), recipe=recipe)
    assert (fleet, len(fleet)) == (rk.read(text(ORDERS), **options), 3)
    assert not len(rk.read(text(ORDERS), recipe=recipe, labels={"PM01": "pm"}).failure_times)
    for path in (recipe, options["register"]):
        with pytest.raises(rk.DataError, match="that was read"):
            write_atomically(path, "", fleet=fleet)


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ("sistem = 1", "'sistem', which is no option"),
        ("system = ", "not TOML"),
        ('times = "age"', "times cannot be"),
        ("end = 2024-01-15", "this log runs to 2024-01-21"),
    ],
)
def test_a_recipe_that_does_not_fit(recipe, message):
    assert message in str(refusal(TWO, recipe=io.StringIO(recipe)))
