"""The margins of Xie (2017), recomputed from the published inputs. Stresses are in MPa."""

import pytest

from pitsim.reliability.assessment import assess
from pitsim.reliability.expression import Expression
from pitsim.reliability.study import load_study


@pytest.fixture
def check(repository):
    def check(name, expected, changes=None):
        changes = {"method.samples": 100_000} | (changes or {})
        summary = assess(load_study(repository / f"scenarios/margin-{name}.toml", changes)).summary
        (margin,) = summary["margins"]
        found = {"M": margin["margin"] / 1e6, "U": margin["uncertainty"] / 1e6}
        for letter, part in (("Y", margin["response"]), ("T", margin["limit"])):
            found |= {f"{letter} {k}": part[k] / 1e6 for k in ("near_median", "far_median", "tail")}
        found |= {
            "U of T": found["T far_median"] - found["T tail"],
            "CF": margin["confidence_factor"],
        }
        for key, (value, tolerance) in expected.items():
            assert found[key] == pytest.approx(value, abs=tolerance), key
        assert summary["verdict"] == "acceptable"

    return check


def test_detonator(check):
    check("detonator", {"CF": (50 / 15, 0.03)})


def test_crank_slider_at_its_means(repository):
    study = load_study(repository / "scenarios/margin-crank-slider.toml")
    stress = Expression(study.margins[0].response)
    values = study.space.nominal() | {"offset": 0.130, "friction": 0.2}
    assert stress(values) / 1e6 == pytest.approx(147.114, abs=0.01)


@pytest.mark.parametrize(
    ("coverage", "expected"),
    [
        (0.95, {"U": (128.1, 1.5), "CF": (1.062, 0.02), "Y tail": (215.9, 1.2)}),
        (0.9, {"U": (107.2, 1.5), "CF": (1.269, 0.02)}),
        (0.8, {"U": (84.0, 1.5), "CF": (1.619, 0.025)}),
    ],
)
def test_crank_slider(check, coverage, expected):
    medians = {"Y far_median": (144.6, 0.5), "Y near_median": (154.0, 0.5), "M": (136.0, 0.5)}
    check("crank-slider", medians | expected, {"margins.0.coverage": coverage})


@pytest.mark.parametrize(
    ("preset", "values"),
    [
        ("calibrated", (14.81, 15.21, 17.90, 6.860, 19.79, 9.95, 1.99)),
        ("corrected", (15.04, 15.57, 18.99, 6.860, 19.43, 10.81, 1.80)),
    ],
)
def test_pitted_plate(check, preset, values):
    keys = ("Y far_median", "Y near_median", "Y tail", "U of T", "M", "U", "CF")
    pairs = zip(values, (0.05, 0.05, 0.12, 0.15, 0.10, 0.20, 0.04), strict=True)
    check("pitted-plate", dict(zip(keys, pairs, strict=True)), {"model.preset": preset})


@pytest.mark.parametrize(
    ("loss", "values"),
    [
        ([[0.05, 0.10, 0.7], [0.10, 0.18, 0.3]], (653.9, 690.5, 585.7, 422.5, 153.9, 2.745)),
        ([[0.03, 0.08, 0.7], [0.08, 0.20, 0.3]], (668.4, 705.0, 571.4, 437.1, 182.8, 2.391)),
    ],
)
def test_gas_vessel(check, loss, values):
    keys = ("T near_median", "T far_median", "T tail", "M", "U", "CF")
    pairs = zip(values, (0.5, 0.5, 0.8, 0.8, 1.2, 0.025), strict=True)
    stress = {"Y far_median": (212.3, 0.5), "Y near_median": (231.3, 0.5), "Y tail": (261.5, 0.8)}
    check(
        "gas-vessel", dict(zip(keys, pairs, strict=True)) | stress, {"inputs.loss.evidence": loss}
    )
