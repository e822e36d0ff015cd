"""A month's bill under an imported tariff equals one worked out straight from the tariff's tables."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

import gridfront
from gridfront.importing.urdb import import_tariff
from gridfront_service.cli import main


def table(summer, winter):
    """Each season gives the hour from which each period holds."""
    return [
        [
            max(
                (hour, period)
                for hour, period in (summer if 5 <= month <= 8 else winter).items()
                if hour <= now
            )[1]
            for now in range(24)
        ]
        for month in range(12)
    ]


TARIFF = {
    "energyratestructure": [
        [{"rate": 0.07, "adj": 0.01, "max": 20_000, "unit": "kWh"}, {"rate": 0.05}],
        [{"rate": 0.09}],
        [{"rate": 0.14}],
    ],
    "energyweekdayschedule": table({0: 1, 12: 2, 18: 1}, {0: 0}),
    "energyweekendschedule": table({0: 1}, {0: 0}),
    "demandratestructure": [[{"rate": 0}], [{"rate": 5, "adj": 0.3}], [{"rate": 18}]],
    "demandweekdayschedule": table({0: 0, 8: 1, 12: 2, 18: 1, 23: 0}, {0: 0, 8: 1, 21: 0}),
    "demandweekendschedule": table({0: 0}, {0: 0}),
    "flatdemandstructure": [[{"rate": 13}], [{"rate": 15}]],
    "flatdemandmonths": [0] * 5 + [1] * 4 + [0] * 3,
    "fixedmonthlycharge": 250,
}


def direct_bill(tariff, month, power):
    times = [datetime(2026, month, 1) + timedelta(hours=hour) for hour in range(len(power))]
    bill = 0.0
    for kind, amount in (("energy", np.sum), ("demand", np.max)):
        periods = np.array(
            [
                tariff[f"{kind}{'weekend' if time.weekday() > 4 else 'weekday'}schedule"][month - 1][
                    time.hour
                ]
                for time in times
            ]
        )
        for period in set(periods.tolist()):
            total, below = amount(power[periods == period]), 0
            for tier in tariff[f"{kind}ratestructure"][period]:
                bill += (tier["rate"] + tier.get("adj", 0)) * max(
                    min(total, tier.get("max", np.inf)) - below, 0
                )
                below = tier.get("max")
    if flat := tariff.get("flatdemandstructure"):
        bill += flat[tariff["flatdemandmonths"][month - 1]][0]["rate"] * power.max()
    return bill


def planned_bill(tariff, month, power):
    grid = import_tariff(json.dumps({"items": [tariff]}).encode()).grid
    horizon = {
        "start": f"2026-{month:02}-01T00:00",
        "timezone": "America/Los_Angeles",
        "steps": len(power),
        "step_minutes": 60,
    }
    site = {"assets": [{"id": "load", "type": "load", "power": power.tolist()}, grid]}
    return (
        gridfront.solve({"microgrid": site, "horizon": horizon, "objectives": ["cost"]})
        .plans[0]
        .objectives["cost"]
    )


@pytest.mark.parametrize("month", [1, 6, 9, 10])
def test_a_months_bill_equals_the_tariffs_own(month):
    power = np.random.default_rng(month).uniform(20, 150, 720).round(1)
    assert planned_bill(TARIFF, month, power) == pytest.approx(direct_bill(TARIFF, month, power), rel=1e-8)


def run(tmp_path, content):
    (file := tmp_path / "tariff.json").write_text(
        content if isinstance(content, str) else json.dumps(content)
    )
    return CliRunner().invoke(main, ["import-tariff", str(file)])


def test_the_command_prints_rules_and_names_what_it_leaves_out(tmp_path):
    tiered = [[{"rate": 24, "max": 100}, {"rate": 17}]] * 2
    done = run(tmp_path, TARIFF | {"flatdemandstructure": tiered})
    assert json.loads(done.stdout)["import_price"].keys() == {"default", "periods"}
    assert ("fixed charges" in done.stderr, "24 up to 100, 17" in done.stderr) == (True, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "not JSON"),
        ({"items": []}, "holds 0"),
        ({"name": "Flat"}, "no energyratestructure"),
        (TARIFF | {"flatdemandmonths": [2] * 12}, "/flatdemandmonths/0: Names period 2"),
        (TARIFF | {"energyweekendschedule": None}, "/energyweekendschedule: Is required"),
        (TARIFF | {"energyratestructure": [[{"rate": "dear"}]]}, "/energyratestructure/0/0/rate"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, content, words):
    done = run(tmp_path, content)
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr
