"""A file's model is compared with the one that the Python constructors give."""

import random
from contextlib import suppress
from pathlib import Path

import pytest
from sympy import Rational

import symruin as sr
from symruin import limits
from symruin.formulas.symbols import symbol
from symruin.reading import examples
from symruin.reading.model_file import parse, read

FROZEN = Path(__file__).parent / "format_1"
STREAM = '[[streams]]\nrate = 1\nclaim = "Exponential(mean=1)"\n'
CLEAN = f"# Modèle\npremium = 1.25\n{STREAM}"


def classical(premium=1.25, rate=1):
    return sr.RiskModel([sr.Stream(rate=rate, claim=sr.Exponential(mean=1))], premium=premium)


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "fire.toml").write_bytes(content.encode() if isinstance(content, str) else content)
        return sr.load(tmp_path / "fire.toml", **options)

    return load


def test_format_1_streams(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # The claims are found beside the model file.
    file = read(FROZEN / "streams.toml")
    streams = [
        sr.Stream(rate=2.1, hits={"fire": 1, "motor": 0.25}),
        sr.Stream(wait=sr.PhaseType([1, 0], [[-2, 1], [0, -3]]), claim=sr.Empirical([1.5, 4])),
        sr.ThresholdStream(
            claim=sr.Sum(sr.Exponential(mean="mu"), sr.Exponential(rate=4)),
            threshold=sr.Constant(1),
            wait_above=sr.Exponential(rate=3),
            wait_below=sr.Erlang(2, mean=1),
        ),
        sr.MarkovStream(
            [
                sr.Transition("dry", "wet", rate=0.25),
                sr.Transition("wet", "dry", rate=1, claim=sr.Unspecified("X")),
            ]
        ),
    ]
    classes = {
        "fire": sr.Lognormal(mu=-0.5, sigma=0.5),
        "motor": sr.Mixture([sr.Erlang(2, rate=1), sr.Gamma(0.5, scale=6)], weights=["1/3", "2/3"]),
    }
    assert file.model == sr.RiskModel(streams, premium=42, volatility=0.5, classes=classes)
    assert file.parameters == {
        symbol("c"): 21,
        symbol("lambda_1"): Rational(21, 10),
        symbol("m"): -Rational(1, 2),
    }
    assert file.title == "Every kind of stream"
    assert file.statements == (
        {"label": "Table 1", "quantity": "ruin", "printed": ["0.9400", "1.4e-6"], "at": [0, 10]},
    )


def test_format_1_aggregate():
    assert sr.load(FROZEN / "aggregate.toml") == sr.AggregateModel(
        count=sr.ZeroModified(sr.NegativeBinomial(size=3, p=0.4), p0=0.1),
        claim=sr.Lomax(shape=3, scale=10),
        index=sr.Discrete({1.05: "1/3", 1.1: "2/3"}),
        cost=sr.Discrete({5: 0.5, 10: 0.5}),
        indexed_cost=True,
    )


def test_format_1_discrete_time():
    model = sr.load(FROZEN / "discrete_time.toml")
    assert (model.time, model.premium) == ("discrete", Rational(132, 10))


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.replace("\n", "\r\n").encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
        ),
        CLEAN.upper(),
        CLEAN.replace('"E', "“E").replace(')"', ")”").encode("cp1252"),
        CLEAN.replace('"E', "‘E").replace(')"', ")’").replace(" ", "\u00a0"),
        CLEAN.replace("1.25", '"125%"'),
        CLEAN.replace("1.25", r'"\frac{5}{4}"'),
        CLEAN.replace("1.25", r'"\\frac{5}{4}"'),
        CLEAN.replace("1.25", '"1 − a"\n[parameters]\na = −0.25'),
        CLEAN.replace("[[streams]]", "[streams]"),
        CLEAN.replace("1.25", '"lambda_1"\n[parameters]\nλ₁ = 1.25'),
    ],
)
def test_ways_to_type_one_model(load, content):
    assert load(content) == classical()


def test_latex_in_double_quotes_is_no_escape(load):
    assert load(CLEAN.replace("1.25", r'"2\nu"')).premium == 2 * symbol("nu")


def test_a_decimal_keeps_more_digits_than_a_float(load):
    assert load(CLEAN.replace("1.25", "1.00000000000000000001")).premium == 1 + Rational(1, 10**20)


def test_overrides_reach_dependent_parameters(load):
    content = 'premium = "c"\n[parameters]\nc = "2r"\nr = 1\n' + STREAM.replace("= 1", '= "λ"')
    assert load(content) == classical(2, "lambda")
    assert load(content, parameters={"r": "3/2", r"\lambda": 0.5}) == classical(3, 0.5)
    assert load(content, parameters={"c": "c"}) == classical("c", "lambda")
    with pytest.raises(sr.SymruinError, match=r"no parameter 'lamda'\. Did you mean 'lambda'"):
        load(content, parameters={"lamda": 1})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("premium", "premum"), "Did you mean 'premium'"),
        (CLEAN.replace("rate", "rat"), "stream 1: .*Did you mean 'rate'"),
        (CLEAN.replace("1.25", "5/4"), 'line 2: .*premium = "5/4"'),
        (CLEAN.replace("1.25", "1,25"), "line 2: .*decimals with a point"),
        (CLEAN.replace("1.25", "true"), "premium: .*Give a number"),
        (CLEAN.replace("1.25", "nan"), "premium: .*undefined"),
        (CLEAN.replace("1.25", "1\nPremium = 2"), "twice"),
        (CLEAN + "rate = 2", "line 6: 'rate' is given twice"),
        (CLEAN + "volatility = 1", "Move it above"),
        (CLEAN + "[parameters]\nvolatility = 1", "Move it above"),
        (CLEAN + '[parameters]\na = "b"\nb = "a + 1"', "circle"),
        (CLEAN + "[parameters]\nu = 1", "initial capital"),
        (CLEAN.replace("1.25", '"C"') + "[parameters]\nc = 1", "letter case"),
        (CLEAN + 'threshold = "Constant(1)"', "cannot have rate"),
        (CLEAN + '[aggregate]\ncount = "Poisson(1)"', "cannot have premium"),
        ('[aggregate]\ncount = "Poisson(1)"', "Add claim"),
        (
            "premium = 1\n[[streams]]\ntransitions = [{from = 'a', rate = 1}]",
            "stream 1, transition 1: .*Add to",
        ),
        ("premium = 1\n[[streams]]\ntransitions = [{from = 'a', to = 'A', rate = 1}]", "one state or two"),
        ("format = 2\nnovelty = 1\n" + CLEAN, "format 2.*Upgrade"),
        ("", "no model"),
    ],
)
def test_a_mistake_names_the_file_the_place_and_the_mend(load, content, message):
    with pytest.raises(sr.SymruinError, match=f"fire.toml.*{message}"):
        load(content)


def test_a_missing_file_suggests_its_neighbour():
    with pytest.raises(sr.SymruinError, match=r"Did you mean 'streams\.toml'"):
        sr.load(FROZEN / "stream.toml")


@pytest.mark.parametrize(
    "content",
    [
        "#" * (limits.MODEL_FILE_BYTES + 1),
        CLEAN.replace("1.25", "1e999999999"),
        CLEAN.replace("1.25", "9" * 5000),
        "a = " + "[" * 5000,
        "a . " * 50_000 + "a = 1",
        CLEAN + '[parameters]\na = "10^999"\nb = "a^a"',
        CLEAN + "[parameters]\n" + "".join(f'a{k} = "(a{k + 1} + 1)(a{k + 1} + 2)"\n' for k in range(40)),
    ],
    ids=range(7),
)
def test_limit(load, content):
    with pytest.raises(sr.LimitError):
        load(content)


@pytest.mark.parametrize("name", examples.names())
def test_an_example_is_described_and_has_a_net_profit(name):
    text = examples.text(name)
    model = parse(text, FROZEN).model
    assert text.startswith("# ")
    assert (model.drift if isinstance(model, sr.RiskModel) else model.count.mean).is_positive is not False


def test_an_unknown_example_gets_a_suggestion():
    with pytest.raises(sr.SymruinError, match="Did you mean 'classical'"):
        examples.text("../clasical")


def test_only_symruin_errors_come_out_of_damaged_files():
    sources = [path.read_text("utf-8").splitlines() for path in sorted(FROZEN.glob("*.toml"))]
    values = [
        "0",
        "-1",
        "true",
        "[]",
        "{}",
        "[[1]]",
        "{a = 1}",
        '""',
        "2020-01-01",
        "inf",
        '"x"',
        '"Poisson(1)"',
    ]
    rng, accepted = random.Random(1), 0
    for _ in range(300):
        lines = list(rng.choice(sources))
        line = lines[index := rng.randrange(len(lines))]
        place = rng.randint(0, len(line))
        typo = line[:place] + rng.choice("\"'“’()[]{},:=.\\-0 ") + line[place + rng.randint(0, 3) :]
        lines[index] = rng.choice([typo, f"{line.partition('=')[0].strip('[]')} = {rng.choice(values)}"])
        with suppress(sr.SymruinError):
            accepted += parse("\n".join(lines), FROZEN).model is not None
    assert 10 < accepted < 200


@pytest.mark.parametrize("premium", ["pi", r"\pi", "2 pi - e"])
def test_pi_and_e_are_symbols_in_a_file_and_in_python(load, premium):
    model = load(f"premium = '{premium}'\n{STREAM}")
    assert model == classical(premium)
    assert symbol("pi") in model.free_symbols
    assert load(f"premium = '{premium}'\n{STREAM}", parameters={"pi": 3}).premium in (3, 6 - symbol("e"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STREAM.replace("Exponential(mean=1)", "Sum(" * 45 + "1," * 200_000 + ")" * 45), "300,000"),
        (STREAM.replace("Exponential(mean=1)", "Sum(" + "1," * 10_000 + ")"), "more laws"),
        (STREAM * 2_001, "number of streams"),
    ],
    ids=["entries", "laws", "streams"],
)
def test_a_crowded_file_meets_a_limit_and_not_the_clock(load, content, message):
    with pytest.raises(sr.LimitError, match=message):
        load(f"premium = 2\n{content}")


def test_a_law_known_by_another_name_gets_its_spelling(load):
    with pytest.raises(sr.SymruinError, match="Write it as Mixture"):
        load(CLEAN.replace("Exponential", "Hyper-exponential"))
