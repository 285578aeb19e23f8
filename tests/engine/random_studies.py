"""Random studies that mix every feature. One seed picks the model, and another all else."""

import datetime
import itertools

import numpy as np
import pandas as pd

START = datetime.date(2020, 3, 1)
DAYS = 45
GROUPS = ["young", "adult", "old"]


class Dice:
    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 4)

    def chance(self, p=0.5):
        return bool(self.rng.random() < p)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, choices):
        """At least one, and not all if there are several."""
        count = self.rng.integers(1, max(2, len(choices)))
        return [choices[i] for i in self.rng.permutation(len(choices))[:count]]


def date(day):
    return START + datetime.timedelta(int(day))


class RandomStudy:
    """Studies with the same `structure` mostly share their compiled code."""

    def __init__(self, structure, seed):
        self.shape, self.dice = Dice(structure), Dice(structure, seed, 1)
        count = self.shape.pick(1, 3, 3, 4, 5, 9)
        self.regions = [f"p{k}" for k in range(count)] if count > 1 else []
        self.zones = ["North", "South"] if self.regions else []
        self.groups = GROUPS[: self.shape.pick(0, 2, 2, 3 if count < 9 else 0)]
        self.mixing = self.shape.pick(None, *["direct", "commuting", "activity"] * 2)
        self.mixing = self.mixing if self.regions else None
        self.daily = self.shape.chance(0.3)
        self.settings = []
        self.model = self._model()
        self.mapping = {
            "format": 1,
            "time": {"start": START, "days": DAYS},
            "population": self._population(),
            "parameters": self._parameters(),
            "model": self.model,
            "initial": [self._seeding(first) for first in [True, False][: self.dice.pick(1, 2)]],
            "interventions": {f"m{i}": self._measure() for i in range(self.dice.pick(1, 2, 3, 4))},
            "scenarios": {"all": {}},
        }
        if self.dice.chance(0.2):
            change = self.dice.pick({"without": ["m0"]}, {"only": ["m0"]}, {})
            self.mapping["scenarios"]["other"] = change | {"set": {"gamma": 0.25, "lag": 1.5}}
        self.mapping["outcomes"] = self._outcomes()
        self.level = self.dice.pick("zone", "region", "zone") if self.regions else None
        self._date_parameters()

    def multiplied(self, factor):
        """The study with so many times the people, seeds and beds."""
        study, people = self.mapping, self.mapping["population"]
        size = people["size"] if "size" in people else people["regions"]["population"].sum()
        beds = study["parameters"]["beds"]
        beds = {x: n * factor for x, n in beds.items()} if self.regions else beds * factor
        initial = [
            entry | {"people": {x: f"{factor} * {n}" for x, n in entry["people"].items()}}
            for entry in study["initial"]
        ]
        return study | {
            "population": people | {"size": size * factor},
            "parameters": study["parameters"] | {"beds": beds},
            "initial": initial,
        }

    def _population(self):
        dice, shape, spec = self.dice, self.shape, {}
        in_table = bool(self.regions and self.groups) and shape.chance()
        if self.regions:
            spec["regions"] = pd.DataFrame(
                {"region": region, "zone": self.zones[k % 2], "crowding": crowding}
                | {"population": round(dice.number(2e4, 3e5))}
                | ({"group": group} if in_table else {})
                for k, region in enumerate(self.regions)
                for crowding in [dice.number(0.8, 1.25)]
                for group in (self.groups if in_table else [None])
            )
        if not self.regions or dice.chance(0.2):
            spec["size"] = 2e6
        if self.groups and not in_table:
            shares = dice.rng.dirichlet([5] * len(self.groups))
            spec["groups"] = dict(zip(self.groups, shares.tolist(), strict=True))
        kind = shape.pick(None, "matrix", "settings")
        if self.groups and self.mixing != "activity" and kind:
            self.settings = ["home", "school", "work"] if kind == "settings" else []
            parts = {name: self._matrix(1 / 3) for name in self.settings}
            spec["contacts"] = {"settings": parts} if parts else self._matrix(1)
        if self.mixing:
            spec["mobility"] = {"file": self._travel(), "mixing": self.mixing}
        if self.mixing == "activity":
            spec["mobility"] |= {"activity": "active", "travelling": "roaming"}
        return spec

    def _matrix(self, size):
        count = len(self.groups)
        return {"matrix": (self.dice.rng.uniform(0.2, 1.8, (count, count)) * size / count).tolist()}

    def _travel(self):
        dice, count = self.dice, len(self.regions)
        density = 0.12 if count > 5 else dice.pick(0.4, 1)
        dates = dice.pick([{}], [{}], [{"date": date(day)} for day in (dice.pick(-20, 3), 11, 24)])
        return pd.DataFrame(
            {"origin": a, "destination": b, "flow": round(dice.number(100, 9000 / count))} | dated
            for dated in dates
            for a, b in itertools.product(self.regions, repeat=2)
            if (a, b) == ("p0", "p1") or dice.chance(density)
        )

    def _varied(self, dice, low, high, by_group=True):
        """A parameter: one number, or one for each region, zone or group."""
        labels = dice.pick([], self.regions, self.zones, self.groups if by_group else [])
        return {x: self.dice.number(low, high) for x in labels} or self.dice.number(low, high)

    def _parameters(self):
        dice, shape = self.dice, self.shape
        return {
            "beta": self._varied(shape, 0.5, 0.75),
            "gamma": dice.number(0.15, 0.25),
            "sigma": "2 * gamma + 0.1",
            "severe": self._varied(shape, 0.1, 0.4),
            "active": self._varied(shape, 0.4, 0.7),
            "roaming": self._varied(shape, 0.05, 0.3),
            "k": dice.number(0.5, 1),
            "news_lag": dice.number(3, 9),
            "kept": self._varied(dice, 0.2, 0.9),
            "lag": self._varied(dice, 0, 6, by_group=False),
            "arrivals": self._varied(dice, 50, 300),
            "beds": {x: dice.number(20, 90) for x in self.regions} or 300,
        } | ({} if self.regions else {"crowding": 1.1})

    def _date_parameters(self):
        """Let a rate change over time. Another parameter is worked out from `gamma`."""
        dice, parameters = self.dice, self.mapping["parameters"]
        if dice.chance(0.6):
            days = dice.pick(-2, 0, 4.5), dice.pick(date(15), "10 + news_lag"), 31.4
            name, low, high = dice.pick(("gamma", 0.15, 0.3), ("base", 0.6, 1.3))
            parameters[name] = {
                "by_day": {day: dice.number(low, high) for day in days},
                "between": dice.pick("hold", "linear"),
            }
            if name == "base":
                parameters |= {"level": parameters["beta"], "beta": "base * level"}

    def _model(self):
        shape = self.shape
        entry = shape.pick("E", "I")
        self.infected = ["E", "I", "H"] if entry == "E" else ["I", "H"]
        force = shape.pick(
            "exposure(I + 0.2 * H)",
            "(exposure(I) + 0.3 * exposure(severe * H))",
            "(0.9 * exposure(I + 0.1 * H) + 0.1 * regional(I) / regional(population))",
            "(exposure(I + 0.1 * H) + 0.05 * national(severe * I) / national(population))",
        )
        force += shape.pick("", " * crowding", " * (1 + 0.2 * sin(t / 7))")
        model = {"compartments": ["S", *self.infected, "R", "D"], "tolerance": 1e-9}
        model |= {"definitions": {"transmission": "beta"}}
        if shape.chance(0.6):
            of = shape.pick("k * H", "k * admissions * 5", "sum(severe * I)", "k * H + 0.1 * I")
            memory = {"of": f"({of}) / population", "delay": "news_lag"}
            memory |= {"stages": shape.pick(1, 2, 3), "initial": shape.pick(0, 0.001)}
            memory |= {"per": shape.pick("region", "zone", "national")} if self.regions else {}
            model |= {"memories": {"M": memory}}
            model["definitions"]["transmission"] = "beta / (1 + 30 * M)"
        flows = {
            "infections": {"from": "S", "to": entry, "rate": f"transmission * {force}"},
            "admissions": {"from": "I", "to": "H", "rate": "severe * gamma"},
            "recoveries": {"from": "I", "to": "R", "rate": "(1 - severe) * gamma"},
            "discharges": {"from": "H", "to": "R", "rate": 0.2},
            "deaths": {"from": "H", "to": "D", "rate": "0.1 + 0.1 * tanh(20 * H / population)"},
        }
        optional = {
            "waning": {"from": "R", "to": "S", "rate": 0.03},
            "births": {"to": "S", "inflow": "0.002 * population"},
            "leaving": {"from": "R", "rate": 0.01},
            "lost": {"from": "I", "rate": 0.01},
            "imports": {"to": entry, "inflow": "5 * population / national(population)"},
        }
        flows |= {"onsets": {"from": "E", "to": "I", "rate": "sigma"}} if entry == "E" else {}
        flows |= {name: flow for name, flow in optional.items() if shape.chance(0.4)}
        if self.daily:
            del model["tolerance"]
        model |= {"time": "daily"} if self.daily else {}
        return model | {"flows": flows} | ({"dead": ["D"]} if shape.chance() else {})

    def _narrowing(self, chance):
        dice, spec = self.dice, {}
        if self.regions and dice.chance(chance):
            spec["regions"] = dice.some(dice.pick(self.regions, self.zones))
        if self.groups and dice.chance(chance):
            spec["groups"] = dice.some(self.groups)
        return spec

    def _seeding(self, first):
        dice = self.dice
        day = dice.pick(0, -4.3, "lag - 5") if first else dice.pick(7, 9.6, "2 * lag", date(4))
        people = {"I": dice.pick(600, "arrivals")} | dice.pick({}, {"H": 20}, {"R": 1000})
        return {"day": day, "people": people} | self._narrowing(0.4)

    def _factor(self):
        dice = self.dice
        days = sorted(dice.rng.choice(np.arange(2, 40), 3, replace=False).tolist())
        rows = pd.DataFrame(
            {"date": date(day), "left": dice.number(0.2, 1.1)} | ({"region": x} if x else {})
            for x in dice.pick([None], self.regions, self.zones) or [None]
            for day in days
        )
        by_day = {dice.pick(day, date(day)): dice.number(0.2, 1.1) for day in days}
        dated = dice.pick({"by_day": by_day}, {"file": rows, "column": "left"})
        dated |= dice.pick({}, {"weight": "k"})
        return dice.pick(dice.number(0.2, 0.9), dice.number(0, 1.3), "kept", dated)

    def _measure(self):
        dice = self.dice
        targets = ["contacts", "contacts", "beta", "gamma", *["mobility"] * 3 * bool(self.mixing)]
        scale = {dice.pick(*targets): self._factor() for _ in range(dice.pick(1, 2))}
        if self.settings and "contacts" in scale and dice.chance():
            scale["contacts"] = {name: self._factor() for name in dice.some(self.settings)}
        spec = self._narrowing(0.35)
        if "mobility" in scale and "groups" not in spec:
            # A factor that differs by group cannot be narrowed to trips or pairs.
            factor = dice.pick(0, 0.3, "lag / 6", self._factor())
            scale["mobility"] = 0.5 if factor == "kept" else factor
            if list(scale) == ["mobility"] and dice.chance():
                spec = {"pairs": [dice.pick(["North", "South"], ["p1", "p0"], ["p1", "North"])]}
            elif "regions" in spec:
                spec["trips"] = dice.pick("both", "leaving", "entering")
        spec |= self._timing()
        fades = [{"in": 3, "out": 6.5}, {"in": 12, "out": 4}] * ("end" in spec)
        spec |= {"ramp": dice.pick(4.5, "news_lag", *fades)} if dice.chance(0.35) else {}
        return {"scale": scale} | spec

    def _condition(self, sign):
        dice = self.dice
        level = dice.number(0.002, 0.01) if sign == ">" else dice.number(0.001, 0.008)
        watched = ["I", "5 * H", "4 * infections", "sum(4 * severe * I)"]
        watched += ["4 * M * population"] * ("memories" in self.model)
        watched += ["2 * I[adult]"] * bool(self.groups)
        watched += ["national(I) * population / national(population)"] * bool(self.regions)
        options = [f"{dice.pick(*watched)} {sign} {level} * population"] * 3
        if sign == ">":
            options += [
                f"total(infections) > {3 * level} * population",
                "t > 8.5 and H > sum(beds)",
            ]
            options += [f"I[North] > {level} * population[North]"] * bool(self.regions)
        else:
            options += [
                f"{x} < {dice.number(0.6, 0.95)} * peak({x})" for x in ("I", "H", "admissions")
            ]
        return {"when": dice.pick(*options)} | dice.pick({}, {}, {"delay": 2}, {"delay": 1.3})

    def _timing(self):
        dice = self.dice
        starts = [{}, {"start": dice.pick(-9, 0, 6, 8.7, date(12), "5 + 2 * lag")}]
        timing = dice.pick(*starts, starts[1], *[{"start": self._condition(">")}] * 3)
        ends = [dice.pick(30, 21.2, date(33), "18 + 3 * lag"), self._condition("<")]
        ends += [ends[1], *[{"after": dice.pick(7, 5.5, "news_lag")}] * ("start" in timing)]
        timing = timing | ({"end": dice.pick(*ends)} if dice.chance(0.85) else {})
        triggers = [key for key, one in timing.items() if isinstance(one, dict) and "when" in one]
        if "end" in triggers and dice.chance():
            timing["min_days"] = dice.pick(5, 8.4)
        can_repeat = "start" in triggers and isinstance(timing.get("end"), dict)
        if can_repeat and dice.chance(0.6):
            timing |= {"repeat": True} | ({"min_days": 3} if "end" in triggers else {})
        if triggers and self.regions and dice.chance(0.6):
            timing["per"] = dice.pick("region", "zone")
        return timing

    def _outcomes(self):
        always = {
            "infected": "total(infections)",
            "peak": "max(H)",
            "began": "start_day(m0)",
            "ended": "end_day(m0)",
            "length": "days_in(m0)",
            "burden": "person_days(m0)",
        }
        others = [
            "peak_day(I + 0.5 * H)",
            "max(admissions)",
            "peak_day(admissions)",
            "min(S) / population",
            "max(I / (S + R))",
            "max(sum(severe * I))",
            "final(D) + final(deaths)",
            "at(I, 17)",
            "at(H, 2 * news_lag)" if not self.daily else "at(infections, 9)",
            "total(H)",
            "total(severe * I + H, 5, 31)",
            "total(severe * infections + 2 * deaths)",
            "total(deaths, 10, 20)" if self.daily else "total(deaths, news_lag, 20.5)",
            "first_day(I > 0.004 * population)",
            "first_day(infections > 0.001 * population and t > 3)",
            "max(peak, infected / 50)",
        ]
        others += ["max(M)", "final(M)"] * ("memories" in self.model)
        others += ["total(infections[adult])", "max(H[young])"] * bool(self.groups)
        picked = self.dice.rng.permutation(others)[:6].tolist()
        return always | {f"o{i}": text for i, text in enumerate(picked)}
