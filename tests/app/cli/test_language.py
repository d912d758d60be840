"""Help and errors follow --lang."""

import argparse
import ast
import re
from pathlib import Path

import pytest

from app.cli import _chinese
from app.cli.arguments import PROCEDURES, parser
from app.cli.output import columns
from app.ui.models.words import catalogue
from tests.manual.pages import blocks

HAN = re.compile("[\u4e00-\u9fff]")


def parsers(one, path=()):
    yield path, one
    for action in one._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from parsers(inner, (*path, name))


def helps():
    found = {"temperature calibration, from instruments to certificate"}
    for _, one in parsers(parser()):
        found |= {group.title for group in one._action_groups}
        for action in one._actions:
            found |= {inner.help for inner in (action, *getattr(action, "_choices_actions", ()))}
    return found - {None, argparse.SUPPRESS, PROCEDURES}


def test_every_help_has_its_chinese():
    translated = {entry.msgid for entry in catalogue("commands") if HAN.search(entry.msgstr)}
    assert (sorted(helps() - translated), sorted(translated - helps())) == ([], [])


def test_every_error_of_the_command_line_has_its_chinese():
    lacking = []
    for path in Path(_chinese.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            said = isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call) and node.exc.args[:1]
            if said and isinstance(said[0], ast.Constant | ast.JoinedStr):
                parts = getattr(said[0], "values", said)
                english = "".join(part.value if isinstance(part, ast.Constant) else "7" for part in parts)
                if re.search("[a-z]{2} [a-z]", english) and not HAN.search(_chinese.error(english)):
                    lacking.append(f"{path.name}: {english}")
    assert not lacking, "\n".join(lacking)


@pytest.fixture
def printed(calcart, monkeypatch, capfd):
    monkeypatch.setenv("COLUMNS", "80")

    def call(*words):
        try:
            done = calcart(*words)
        except SystemExit:
            done = capfd.readouterr()
        return done.out + done.err

    return call


@pytest.mark.parametrize(
    "words", ["--lang zh --help", "records recall -h --lang=zh", "--lang en budget -h --lang zh"]
)
def test_help_is_in_chinese_and_fits_the_terminal(printed, words):
    shown = printed(*words.split())
    assert (shown[:2], "show this help" in shown, "。" in shown) == ("用法", False, True)
    assert max(columns(line) for line in shown.splitlines() if HAN.search(line)) <= 80


def test_the_locale_decides_without_the_option(printed, monkeypatch):
    monkeypatch.setenv("LC_ALL", "zh_CN.UTF-8")
    assert (printed("--help")[:2], printed("--help", "--lang", "en")[:6]) == ("用法", "usage:")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("run", "缺少参数：JOB"),
        ("run a --fast", "无法识别的参数：--fast"),
        ("run a --speed", "参数 --speed：缺少取值"),
        ("run a --speed 0", "参数 --speed：“0”不是 1 至 10000 之间的数"),
        ("records --state lost", "参数 --state：没有 'lost' 这一选项"),
        ("run missing.toml", "missing.toml：文件或文件夹不存在"),
        ("convert 1 ohm --sensor pt100", "超出传感器的范围"),
        ("registry set customer a nam=x", "name、address"),
        ("registry list clients", "laboratory, person"),
    ],
)
def test_errors(printed, words, said):
    assert said in printed(*words.split(), "--lang", "zh")


@pytest.mark.parametrize(
    ("left_out", "said"),
    [
        (None, "样品“D-101”的分辨力"),
        ("expanded =", "本任务无法出具证书"),
        ("uniformity =", "未出具证书"),
    ],
)
def test_what_a_sheet_lacks_is_said_in_chinese(printed, tmp_path, monkeypatch, left_out, said):
    monkeypatch.chdir(tmp_path)
    page = "docs/from-a-spreadsheet.md"
    Path("readings.csv").write_text(blocks(page, "csv")[0], "utf-8")
    Path("job.toml").write_text(blocks(page, "toml")[0].replace(f"\n{left_out}", "\n#"), "utf-8")
    shown = printed(
        "evaluate", "thermometer", "readings.csv", "--lang", "zh", *["--job", "job.toml"] * bool(left_out)
    )
    assert said in shown
    assert not re.findall("[a-z]+ [a-z]+", re.sub("calcart records.*", "", shown))


def test_the_doctor_speaks_chinese_except_in_json(printed):
    lines = printed("doctor", "--lang", "zh").splitlines()
    assert lines[0].split()[1] == "存储"
    assert lines
    assert [line for line in lines if not HAN.search(line.split(None, 2)[2])] == []
    assert not HAN.search(printed("doctor", "--json", "--lang", "zh"))
