"""Small assessments, written as results."""

from datetime import date
from itertools import count

from brakeline.assess.cases import assess
from brakeline.assess.model import Assessment, Run
from brakeline.model.case import Case
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle

_clock = count()


def avoided(speed_kph=40.2, **changes):
    tick = next(_clock)
    return Run(
        0, f"r{tick}", tick, None, "valid", None, "avoided", None, speed_kph, 1.0, True, None
    )._replace(**changes)


def hit(rate, impact_kph=20.0, reduction_kph=None, **changes):
    return avoided(
        outcome="mitigated" if rate else "not_activated",
        impact_speed_kph=impact_kph,
        speed_reduction_kph=round(40 * rate, 1) if reduction_kph is None else reduction_kph,
        reduction_rate=rate,
        **changes,
    )


def twice():
    return [avoided(), avoided()]


def night(speed_kph, scenario="CPF", system="AEBS", variant="base", lighting="lit"):
    return Case(lighting, scenario, system, float(speed_kph), variant)


def day(scenario, speed_kph, system="AEBS"):
    return Case(None, scenario, system, float(speed_kph))


def assessed(runs, edition="pedestrian_night/2019", predata=None, points=None, **vehicle):
    protocol, name = edition.split("/")
    rules = load_rules().editions[protocol][name]
    return assess(Assessment(Vehicle("V1", **vehicle), rules, date(2023, 9, 1), runs, predata or {}, points))
