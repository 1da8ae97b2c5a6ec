"""Small inputs for the report's tests, and a way to read a page back."""

import re
from html.parser import HTMLParser

import pytest

from riskengine import sfpof
from riskengine.decision import BatchCase, classify_batch
from riskengine.fleet import simulate
from riskengine.report import html_report
from riskengine.report.render import html
from validation.saife_comparison import troubled_fleet

MARKUP = '<script>alert(1)</script><img src="x.png">{{ 7 * 7 }} $\\frac$ --> & "é"'


class Parsed(HTMLParser):
    """A page's tags, its addresses and its text."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.pieces = [], [], []
        # A span that only keeps a date or a number on one line does not divide its sentence.
        self.feed(re.sub(r'<span class="whole">([^<]*)</span>', r"\1", text))
        self.text = "\n".join(self.pieces)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        if data.strip() and self.tags[-1] != "style":
            self.pieces.append(data.strip())


@pytest.fixture(scope="session")
def parsed():
    return Parsed


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture
def undrawn(monkeypatch):
    """Leave the pictures out, which take most of a report's time."""
    monkeypatch.setitem(html._environment().filters, "image", lambda picture: "")


@pytest.fixture(scope="session")
def inspected(make_case):
    """A case with users' text wherever it can go."""
    size = {"distribution": "lognormal", "median": 0.002, "sigma": 0.5}
    pod = {"distribution": "lognormal", "median": 0.02, "sigma": 0.5}
    return make_case(
        title=MARKUP,
        analysis={"methods": ["lincoln", "freudenthal"], "flights": 100, "step": 10},
        inspection=[
            {"name": MARKUP + "\x01", "flights": [45, 75], "pod": pod, "repair": [{"type": MARKUP}]}
        ],
        repair_type=[{"name": MARKUP, "size": size}],
    )


@pytest.fixture(scope="session")
def batch(inspected):
    cases = [
        BatchCase(MARKUP, inspected, tail=MARKUP, location=MARKUP, hours=40),
        BatchCase("young", inspected, tail="2", location="rib", hours=0),
        BatchCase("bad", None, problem=MARKUP),
    ]
    return classify_batch(cases, aircraft="military", severity="A", period=20, workers=1)


@pytest.fixture(scope="session")
def simulation():
    alternatives = [{"name": MARKUP, "sampling": 1}]
    fleet = troubled_fleet().replace(title=MARKUP, alternatives=alternatives)
    return simulate(fleet, replications=5, threads=1)


@pytest.fixture(scope="session")
def reports(inspected, batch, simulation):
    """One whole report of each kind."""
    return {
        "risk": html_report(sfpof(inspected), aircraft="military", severity="A"),
        "batch": html_report(batch),
        "simulation": html_report(simulation),
    }
