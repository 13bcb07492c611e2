"""The declarations agree with Python's keywords, and are all that a new analysis needs."""

import ast
import inspect
import re
import shlex
import shutil
import subprocess
import sys
import typing

import pytest
from support import ROOT, run

import diagmeasures as dm
from diagmeasures.analyses import declared
from diagmeasures.declarations import records
from diagmeasures.declarations.option import Kind
from diagmeasures.frontend import option_text

each_analysis = pytest.mark.parametrize("analysis", declared().values(), ids=list(declared()))
FIRST_ARGUMENTS = {"self", "formula", "data", "measure"}


def keywords_of(function):
    """Each keyword's default, with those of a typed dict of further keywords."""
    defaults = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            (typed,) = typing.get_args(typing.get_type_hints(function)[name])
            defaults |= {key: records.BY_NAME[key].default for key in typed.__annotations__}
        elif name not in FIRST_ARGUMENTS:
            defaults[name] = parameter.default
    return defaults


def defaults_of(options):
    return {x.name: inspect.Parameter.empty if x.is_required else x.default for x in options}


@each_analysis
def test_the_declared_options_are_the_function_s_keywords(analysis):
    keywords, options = keywords_of(getattr(dm, analysis.function)), defaults_of(analysis.options)
    assert options.items() <= keywords.items()
    if analysis.records or not analysis.takes_counts:  # four counts need no option about records
        assert options == keywords


def test_a_follow_up_s_options_are_its_method_s_keywords():
    result = dm.roc("marker_a ~ truth", dm.example("synthetic"))
    for follow_up in declared()["roc"].follow_ups:
        keywords = keywords_of(getattr(result, follow_up.name))
        assert defaults_of(follow_up.options).items() <= keywords.items()
        assert set(follow_up.asking.choices) <= set(keywords)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("level", 0.9),
        ("measures", ["ppv", "net_benefit(threshold=0.2)"]),
        ("method", {"ppv": "exact", "npv": "wald"}),
        ("null", {"net_benefit(threshold=0.2)": 0.1}),
        ("positive", {"a=b": ["x=y", "1,5"], None: ["yes"]}),
        ("order", {"a=b": ["low", "high"], "c": ["1,5", "2,5"]}),
        ("verification_given", ["cut(x, 4, 10)", "site, ward"]),
        ("breaks", {"m": [3, "<=1:20"], "n": 4.5}),
        ("partial", {"specificity": [0.9, 1]}),
    ],
)
def test_an_option_is_read_back_from_what_is_written(name, value):
    option = (declared()["roc"].all_options | declared()["evaluate"].all_options)[name]
    assert option_text.read(option, option_text.written(option, value), ["a=b", "c"]) == value


def test_each_front_end_speaks_only_its_own_spelling():
    with pytest.raises(dm.OptionError) as caught:
        dm.evaluate("rapid ~ truth", dm.example("synthetic"), verification_given="site")
    assert caught.value.option == "verification_given"
    assert caught.value.remedy == "Add that, or leave it out."
    assert "verification='partial'" in caught.value.problem
    assert "--" not in str(caught.value)
    line = "evaluate 'rapid ~ truth' --example synthetic --verification-given site"
    printed = run(*shlex.split(line), status=2).stderr
    assert "--verification partial" in printed
    assert not re.search("[_=]", printed)


@pytest.mark.slow
def test_no_message_outside_the_command_spells_an_option_itself():
    options = [x for analysis in declared().values() for x in analysis.all_options.values()]
    flags = "|".join(sorted({option.flag for option in options}))
    keywords = "|".join(sorted({x.name for x in options if x.kind is not Kind.FLAG}))
    spelled = re.compile(rf"(?<![\w-])({flags})\b|(?<![\w(`])({keywords})=")
    offenders = []
    # LaTeX has a margin of its own, and a table's repr is Python whoever reads it.
    not_messages = ("\\documentclass", ", design=")
    for path in (ROOT / "diagmeasures").rglob("*.py"):
        if path.parent.name == "cli":
            continue
        tree = ast.parse(path.read_text("utf-8"))
        docstrings = {x.value for x in ast.walk(tree) if isinstance(x, ast.Expr)}
        for node in ast.walk(tree):
            is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
            if not is_text or node in docstrings or node.value.startswith(not_messages):
                continue
            if spelled.search(node.value):
                offenders.append(f"{path.name}:{node.lineno}")
    assert offenders == []


@pytest.mark.slow
def test_the_new_analysis_of_the_architecture_page_gets_a_command_and_a_page(tmp_path):
    """Its files are those that docs/architecture.md shows, added to a copy of the package."""
    shutil.copytree(ROOT / "diagmeasures", tmp_path / "diagmeasures")
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    files = re.findall(r"```py\n# (diagmeasures/\S+)\n(.*?)```", page, re.DOTALL)
    assert len(files) == 4
    for name, code in files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        with open(tmp_path / name, "a", encoding="utf-8") as file:
            file.write(code)

    def output(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, text=True)

    call = ["-m", "diagmeasures", "positivity", "result ~ truth", "--example", "breast"]
    assert "39.0%" in output(*call, "--level", "0.9", "--plot", "a.svg", "--output", "a.html")
    assert '"analysis": "positivity"' in output(*call, "--format", "json")
    assert "result" in output("-c", ON_THE_PAGE)


ON_THE_PAGE = """
import re, pathlib
from diagmeasures.app.views import create_app
client = create_app(pathlib.Path(), 80).test_client()
first = client.post("/submit/positivity", data={"example": "synthetic"}, follow_redirects=True)
typed = {"visit": re.search('name="visit" value="(.*?)"', first.text)[1], "shown": "1"}
typed |= {"test": "rapid", "reference": "truth"}
second = client.post("/submit/positivity", data=typed, follow_redirects=True)
assert "34.2%" in second.text, second.text
print("result")
"""
