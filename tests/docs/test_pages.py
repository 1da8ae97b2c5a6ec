"""Every command and snippet of the manual runs, page by page, in an empty folder.

docs/contributing.md says what each kind of block is held to.
"""

import contextlib
import functools
import pkgutil
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
import tomli_w

import riskengine
from riskengine.decision.jobs import pools
from riskengine.io.examples import FOLDER as EXAMPLES
from riskengine.io.kinds import kind_of_file
from riskengine.workbench.server import Server

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TO_WRITE = re.compile(r"([Ss]ave this as|[Aa]dd this to) `([^`]+)`")
LOADERS = {
    "case": riskengine.load_case,
    "growth": riskengine.load_growth_case,
    "study": riskengine.load_study,
    "fleet": riskengine.load_fleet,
}
CLUSTER = "tcp://HOST:8786"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks_of(text):
    """Each fenced block's line, language and text, and the paragraph before it."""
    end = 0
    for block in BLOCK.finditer(text):
        before = text[end : block.start()].strip().rpartition("\n\n")[2]
        yield text.count("\n", 0, block.start()) + 1, *block.groups(), " ".join(before.split())
        end = block.end()


def merged(base, fragment):
    """`fragment`'s keys laid into `base`'s, at any depth."""
    if isinstance(base, dict) and isinstance(fragment, dict):
        return base | {key: merged(base.get(key), value) for key, value in fragment.items()}
    return fragment


def placings(base, fragment):
    """The ways in which a user might put a fragment into a file."""
    yield base | fragment
    yield merged(base, fragment)
    for key, sections in fragment.items():
        # One section may be shown whole, and the others by the keys that change.
        yield merged(base, fragment) | {key: sections}
    for key in ("inspection", "option"):
        if isinstance(base.get(key), list):
            yield base | {key: [base[key][0] | fragment, *base[key][1:]]}


def check_fragment(text, examples):
    """A part of a file must be valid in the page's own files, or else in a shipped example."""
    fragment = tomllib.loads(text)
    files = sorted(Path().rglob("*.toml"))
    files += [examples / "wing-hole.toml", *sorted(examples.rglob("*.toml"))]
    errors = []
    for file in files:
        load, trial = LOADERS.get(kind_of_file(file)), file.with_name("fragment")
        base = tomllib.loads(file.read_text(encoding="utf-8"))
        for placed in placings(base, fragment) if load else ():
            trial.write_text(tomli_w.dumps(placed), encoding="utf-8")
            try:
                load(trial)
                return
            except riskengine.InputError as error:
                errors.append(f"in {file.name}: {error}")
            finally:
                trial.unlink()
    raise AssertionError(f"the fragment fits no file; {errors[0]}")


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """The shipped examples, beside stand-ins for the user's own files that fragments name."""
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("docs") / "examples")
    growth = pd.DataFrame({"AFHRS": [0, 14_000, 28_400], "Crack (mm)": [0.0025, 0.13, 30.5]})
    growth.to_excel(folder / "growth.xlsx", sheet_name="Wing", index=False)
    rows = "block a\n0 0.0001\n100 0.005\n200 1.3\n"
    (folder / "easigrow_results.txt").write_text(rows, encoding="utf-8")
    return folder


@contextlib.contextmanager
def cluster():
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(processes=False, protocol="tcp://", host="127.0.0.1", **options) as local:
        yield local.scheduler_address


def check_setting_up(words):
    """What installs, or starts a long run, is not run here. What it names must exist."""
    match [words[0].removeprefix(".venv/bin/"), *words[1:]]:
        case ["make", *targets]:
            phony = re.search(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text("utf-8"), re.M)
            assert {word for word in targets if "=" not in word} <= set(phony[1].split())
        case ["pip", "install", what]:
            project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
            extras = re.fullmatch(r"\.(?:\[(.*)\])?", what)[1]
            assert not extras or set(extras.split(",")) <= project["optional-dependencies"].keys()
        case ["python", "-m", "validation" | "validation.speed" as package, *names]:
            folder = ROOT / "validation" / ("speed" if "." in package else "checks")
            known = {module.name for module in pkgutil.iter_modules([folder])}
            assert {name for name in names if name.islower()} <= {*known, "--all"}
        case (
            ["python", "-m"] | ["python", "-m", "venv", ".venv"] | ["source", ".venv/bin/activate"]
        ):
            pass
        case ["python", "-m", module, *_]:
            path = ROOT / module.replace(".", "/")
            assert path.with_suffix(".py").exists() or (path / "__main__.py").exists()
        case ["dask", "scheduler" | "worker" as name, *arguments]:
            module = pytest.importorskip(f"distributed.cli.dask_{name}")
            module.main.make_context(name, arguments)
        case ["pytest", *arguments]:
            assert all((ROOT / word).exists() for word in arguments if word.startswith("tests"))
        case _:
            assert words == [".venvScriptsactivate"], "this test does not know the command"


class Reader:
    """Someone who follows a page from top to bottom."""

    def __init__(self, cli, monkeypatch, examples):
        self.cli, self.chdir, self.examples = cli, monkeypatch.chdir, examples
        self.names, self.printed = {"__name__": "__main__"}, None

    def command(self, line):
        match shlex.split(line, comments=True):
            case []:
                pass
            case ["cd", folder]:
                self.chdir(folder)
            case ["riskengine", *words]:
                with cluster() if CLUSTER in words else contextlib.nullcontext() as address:
                    run = self.cli(*(address if word == CLUSTER else word for word in words))
                assert run.status == 0, f"{line}\n{run.err}"
                self.printed += run.out + run.err
            case words:
                check_setting_up(words)

    def block(self, language, text, before):
        if language == "text" and not before and self.printed is not None:
            for line in text.splitlines():
                assert " ".join(line.split()) in " ".join(self.printed.split()), self.printed
        elif language in ("console", "sh", ""):
            self.printed = ""
            for line in text.replace("\\\n", "").splitlines():
                self.command(line)
            return
        elif language == "python":
            exec(compile(text, "snippet", "exec"), self.names)
        elif asked := TO_WRITE.search(before):
            is_added = asked[1].endswith("to")
            assert Path(asked[2]).exists() or not is_added
            with open(asked[2], "a" if is_added else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "toml":
            check_fragment(text, self.examples)
        else:
            assert language in ("text", "{toctree}"), "say what to save this block as"
            assert not re.search("^riskengine ", text, re.M), "commands go in a console block"
        self.printed = None


@each_page
@pytest.mark.usefixtures("solving_once")
def test_it_runs_in_an_empty_folder(page, cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # It would serve until interrupted. The workbench's own tests go on from there.
    monkeypatch.setattr(Server, "run", lambda self, **_options: None)
    # Starting workers would take longer than these batches and studies.
    monkeypatch.setattr(pools, "usable_cores", lambda: 1)
    reader = Reader(cli, monkeypatch, examples)
    for line, *block in blocks_of(page.read_text(encoding="utf-8")):
        try:
            reader.block(*block)
        except Exception as error:
            error.add_note(f"in the block at {page.relative_to(ROOT)}:{line}")
            raise
    plt.close("all")


@pytest.fixture(scope="module")
def flags(references):
    """Each command's flags. Under "" are those of all commands and of the project's scripts."""
    found = {
        name: {"--help", *(flag for p in command.params for flag in (*p.opts, *p.secondary_opts))}
        for name, command in references.commands().items()
    }
    found["fit"] = set()
    return found | {"": {"--version", "--all"}.union(*found.values())}


@each_page
def test_what_its_sentences_name_exists(page, flags):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for code in re.findall(r"`([^`]+)`", prose):
        words = code.split()
        used = set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", code))
        if words[0] == "riskengine" and words[1:] and words[1][0].islower():
            name = " ".join(words[1:3] if words[1] == "fit" else words[1:2])
            assert name in flags and used <= flags[name], code
        elif words[0] == "make" or words[:2] in (["python", "-m"], ["pip", "install"]):
            check_setting_up(shlex.split(" ".join(words)))
        elif code.startswith("--"):
            assert used <= flags[""], code
        elif name := re.match(r"riskengine((\.\w+)+)", code):
            functools.reduce(getattr, name[1].split(".")[1:], riskengine)
        elif re.fullmatch(r"(riskengine|tests|validation|docs|notebooks)/[\w./-]+", code):
            assert (ROOT / code).exists(), code
        for example in re.findall(r"--example ([a-z][\w-]*)", code):
            assert list(EXAMPLES.glob(f"{example}*")), code


@pytest.mark.parametrize(
    "text",
    [
        "```console\nriskengine sfpof case.toml\n```",
        "```console\nmake nothing\n```",
        "```console\nriskengine init\n```\n\n```text\nWrote other.toml\n```",
        "```text\nriskengine init\n```",
        "```toml\n[locations]\nnumber = 2\n```",
    ],
)
def test_a_wrong_page_is_caught(text, cli, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one").mkdir()
    reader = Reader(cli, monkeypatch, Path(shutil.copy(examples / "wing-hole.toml", "one")).parent)
    with pytest.raises(AssertionError):
        for _, *block in blocks_of(text):
            reader.block(*block)
