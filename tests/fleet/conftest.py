"""A scripted fleet: no scatter, no defects and no decisions, until a test turns them on."""

import pandas as pd
import pytest

from riskengine.fleet import Fleet, simulate

ELEMENT = {
    **{"name": "rib", "predicted_life": 1e9, "actual_life": 1e9},
    **{"slow_growth": 1e-3, "fast_growth": 4e-3},
    **{"critical_crack": 4, "fail_safe_crack": 10, "failure_crack": 20},
    **{"production_defect": 0, "damage_rate": 0, "corrosion_rate": 0},
    **{"corrosion_resistance": 3, "corrosion_in_concentration": 0},
    **{"crack_internal": 0, "corrosion_internal": 0, "internal_level": "D", "external_level": "D"},
    **{"test_factor": 0.5, "shorten_factor": 0.5, "extend_factor": 1},
    **{"repair_cost_a": 10, "repair_cost_b": 20, "repair_cost_c": 30, "repair_cost_d": 40},
    **{"repair_cost_special": 50, "lead_time": 500, "modification_tested": True},
    **{"tooling_cost": 1e12, "installation_cost": 1e9},
}
CERTAIN = {"distribution": "table", "table": [[0, 1], [1000, 1]]}
ALWAYS = dict.fromkeys(("A", "B", "C", "D", "special"), CERTAIN)
FLEET = {
    "aircraft": 1,
    "service_life": 20000,
    "production": {"interval": 100},
    "fatigue": {"scatter": 0, "cracks": 1},
    # So mild that only the failure length breaks a part.
    "loads": {"exceedances": 1e-20, "slope": -1, "ultimate": 3.75, "fail_safe": 2.5},
    "inspection": {
        "intervals": {"A": 50, "B": 250, "C": 1000, "D": 4000},
        "costs": {"A": 1, "B": 2, "C": 3, "D": 4, "special": 5},
        **{"emerges_at": 10, "large_crack_loss": 1e6, "fleet_loss": 1e6},
        **{"crack_pod": ALWAYS, "corrosion_pod": ALWAYS},
    },
    "simulation": {"replications": 1},
}


@pytest.fixture
def scripted():
    """Build the fleet, with some keys changed. A dictionary changes keys of its section."""

    def build(element=(), **changes):
        data = {**FLEET, "elements": [ELEMENT | dict(element)]}
        for key, value in changes.items():
            data[key] = data.get(key, {}) | value if isinstance(value, dict) else value
        return Fleet.from_dict(data)

    return build


class Story:
    """One replication's result, and its events."""

    def __init__(self, fleet, seed):
        self.result = simulate(fleet, seed=seed, log="rib").isel(
            programme=0, replication=0, element=0
        )
        names = ("time", "aircraft", "age", "kind", "level", "value")
        self.events = pd.DataFrame({name: self.result[f"event_{name}"].values for name in names})

    def __call__(self, kind, column="time"):
        """A column of the events of one kind, rounded to hide the slack given to ties."""
        values = self.events[column][self.events["kind"] == kind]
        return (values if column == "level" else values.round(2)).tolist()

    def exact(self, kind, column):
        return self.events[column][self.events["kind"] == kind].to_numpy()

    def __getitem__(self, name):
        return self.result[name].values.tolist()


@pytest.fixture
def story(scripted):
    """Run the scripted fleet, with changes."""
    return lambda element=(), seed=1, **changes: Story(scripted(element, **changes), seed)
