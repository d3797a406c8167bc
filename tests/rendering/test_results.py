"""The documents of real results compile with no line off the page, and come out in every other format."""

import json
from pathlib import Path

import pytest

import symruin as sr
from symruin.reading import examples, model_file
from symruin.rendering.document import Document, Section
from symruin.rendering.presentable import render


def example(name):
    return model_file.parse(examples.text(name), Path()).model


def common_shock(first, second):
    """Yuen, Guo and Wu, Section 4, in symbols."""
    streams = [
        sr.Stream(rate="lambda_1", hits={"fire_&_theft": 1}),
        sr.Stream(wait=sr.Erlang(2, rate="lambda_2"), hits={"fire_&_theft": 1, "100% {motor}": 1}),
        sr.Stream(rate="lambda_3", hits={"100% {motor}": 1}),
    ]
    return sr.RiskModel(streams, premium="c", classes={"fire_&_theft": first, "100% {motor}": second})


def threshold(claim, level, above, below, premium):
    """Sajithamony and Thampi's model, with Erlang(2) waits."""
    waits = {"wait_above": sr.Erlang(2, rate=above), "wait_below": sr.Erlang(2, rate=below)}
    return sr.RiskModel([sr.ThresholdStream(claim=claim, threshold=level, **waits)], premium=premium)


def derivations():
    twenty, exponential = sr.Erlang(20, rate=20), sr.Exponential(mean="mu")
    models = [
        *map(example, ["common_shock", "thinning", "threshold", "symbolic", "markov", "diffusion"]),
        common_shock(exponential, exponential),
        common_shock(sr.Unspecified("X"), sr.Unspecified("Y")),
        threshold(sr.Erlang(2, rate=2), sr.Erlang(2, rate=2), 2, 1, 2),
        threshold(sr.Unspecified("X"), sr.Unspecified("T"), "lambda_1", "lambda_2", "c"),
        sr.RiskModel([sr.Stream(wait=twenty, claim=twenty)], premium=1.2),
    ]
    return map(sr.derive, models)


def other_results():
    renewal, thinning, total = map(example, ["renewal", "thinning", "aggregate"])
    return [
        sr.lundberg(renewal),
        sr.gerber_shiu(renewal, discount=0.1, penalty="x y"),
        sr.dividends(example("diffusion"), barrier=5, discount=0.05),
        sr.time_of_ruin(example("symbolic")),
        sr.moments(thinning, period="t"),
        sr.moments(total),
        sr.compound_poisson(thinning),
        sr.aggregate(total),
        sr.joint_equation(thinning),
        sr.verify(Path(examples.__file__).with_suffix("") / "common_shock.toml"),
        sr.ruin_probability(renewal, [0, 1, 1000], digits=60),
        sr.compare_approximations(renewal, range(60)),
    ]


@pytest.fixture(scope="module", params=[derivations, other_results])
def results(request):
    """All in one document, since starting pdflatex is what takes the time."""
    documents = [result.document() for result in request.param()]
    sections = [Section(document.title, document.blocks) for document in documents]
    return Document("Results", sections, {"data": [document.data for document in documents]})


def test_the_latex_compiles_with_no_line_off_the_page(results, compile_latex):
    source = render(results, "latex")
    compile_latex(source)
    assert "resizebox" not in source


def test_the_text_fits_a_terminal_and_the_json_is_strict(results):
    assert max(len(line.replace("\u0303", "")) for line in render(results, "text").splitlines()) <= 80
    assert json.loads(render(results, "json"), parse_constant=pytest.fail)["title"] == "Results"
