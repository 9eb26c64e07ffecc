import pytest
from browser import BROWSER, inspect_page

from pitsim.files.folder import write_json
from pitsim.files.quantity_text import format_quantity, scaled
from pitsim.report.page import Page
from pitsim.report.style import literal, new_figure

MARKUP = "<b id=x>$\\oops$ & co</b>"


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1.23456e-5, "m", "12.35 µm"),
        (0.01, "m", "10 mm"),
        (-1e8, "Pa", "-100 MPa"),
        (0.0, "Pa", "0 MPa"),
        (180.0, "s", "180 s"),
        (150 * 86400.0, "s", "150 days"),
        (float("nan"), "m", "–"),
        (7e-6, "m^3/mol", "7e-06 m³/mol"),
    ],
)
def test_values_are_shown_in_units_that_suit_them(value, unit, text):
    assert format_quantity(value, unit) == text


def test_an_axis_takes_its_unit_from_the_largest_value():
    values, label = scaled([0, 5e-6, float("nan")], "m", "Depth")
    assert (values[1], label) == (pytest.approx(5), "Depth (µm)")


def test_a_page_is_offline_and_keeps_text_as_text(tmp_path, open_in_browser):
    figure, axes = new_figure(size=(2, 2))
    axes.set_title(literal(MARKUP))
    inputs = {"pits": [{"radius": "5e-06 m"}], "title": MARKUP}
    page = Page(tmp_path, MARKUP, "It is deep.", warnings=[MARKUP], inputs=inputs)
    page.slider([("0 s", figure), (MARKUP, figure)], "wall", MARKUP)
    page.table({MARKUP: [MARKUP, 1 / 3]})
    path = page.write()
    # Move the slider to the first frame, as a reader would.
    drag = "const s = document.querySelector('input'); s.value = 0; s.oninput();"
    path.write_text(path.read_text().replace("</body>", f"<script>{drag}</script></body>"))
    document = open_in_browser(path)
    assert '<b id="x">' not in document
    assert "<output>0 s</output>" in document
    assert document.index("It is deep.") < document.index("Warning") < document.index("<figure")
    assert "pits.0</dt><dd>radius = 5 µm" in document
    assert (tmp_path / "figures" / "wall.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("5e-06 m", "5 µm"),
        ("1000.0 s", "1000 s"),
        ("1200.0 s", "20 min"),
        ("1.50 mm", "1.50 mm"),
        (0.999999999, "0.999999999"),
    ],
)
def test_an_input_loses_no_digit(tmp_path, stored, shown):
    page = Page(tmp_path, "Title", "Answer.", inputs={"key": stored}).write()
    assert f"<dd>{shown}</dd>" in page.read_text("utf-8")


def test_a_page_cites_the_release_that_made_its_numbers(tmp_path):
    write_json(tmp_path / "summary.json", {"format_version": 1, "versions": {"pitsim": "0.0.7"}})
    assert "<li>pitsim 0.0.7:" in Page(tmp_path, "Title", "Answer.").write().read_text("utf-8")


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_the_browser_finds_each_kind_of_fault(tmp_path):
    page = Page(tmp_path, "Title", "")
    page.table({"W" * 200: [1]})
    path = page.write()
    spoilt = '<img src="beside.png"><script>undefinedName</script></body>'
    path.write_text(path.read_text("utf-8").replace("</body>", spoilt), "utf-8")
    kinds = {fault.partition(":")[0] for fault in inspect_page(path, tmp_path / "browser")[1]}
    assert kinds == {"request", "image", "script", "too wide", "answer"}
