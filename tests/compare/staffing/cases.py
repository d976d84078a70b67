"""Small random problems whose every plan can be judged exactly."""

import math
import random
from itertools import product

from meandyn import Scenario
from tests import truths


class OwnShops:
    """One or two essential parts, each with a shop of its own, so that the exact availabilities multiply."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.units, self.downtime = rng.randint(4, 25), rng.choice([0, 0, 0, 8])
        self.parts = [
            {
                "life": rng.uniform(150, 900),
                "repair": rng.uniform(15, 50),
                "wage": rng.uniform(0.5, 4),
                "price": rng.uniform(3000, 15_000),
            }
            for _ in range(rng.choice([1, 1, 2]))
        ]
        self.target = None if self.downtime else rng.choice([0.9, 0.95, 0.97, 0.99])

    def scenario(self):
        return Scenario(
            units=self.units,
            crews={f"c{i}": {"wage": part["wage"]} for i, part in enumerate(self.parts)},
            parts={
                f"p{i}": {
                    "life": part["life"],
                    "price": part["price"],
                    "replace": {},
                    "repair": {"crew": f"c{i}", "time": part["repair"]},
                }
                for i, part in enumerate(self.parts)
            },
            costs={"downtime": self.downtime},
            target={"operable": self.target},
        )

    def option(self, part, people, spares):
        share = truths.availability(self.units, part["life"], part["repair"], people, spares)
        return part["wage"] * 8760 * people + part["price"] * spares, share

    def combine(self, options):
        share = math.prod(share for _, share in options)
        return sum(price for price, _ in options) + self.downtime * 8760 * self.units * (1 - share), share

    def outcome(self, staffing):
        return self.combine(
            [
                self.option(p, staffing[f"crews.c{i}.size"], staffing[f"parts.p{i}.spares"])
                for i, p in enumerate(self.parts)
            ]
        )

    def optimum(self):
        menus = [
            [self.option(part, people, spares) for people in range(1, 13) for spares in range(30)]
            for part in self.parts
        ]
        return min(outcome for outcome in map(self.combine, product(*menus)) if outcome[1] >= (self.target or 0))


class _Enumerated:
    """Three resources, each with a price. `share` is exact for any numbers of them."""

    def outcome(self, staffing):
        return self.price(staffing.values()), self.share(*staffing.values())

    def price(self, plan):
        return sum(price * number for price, number in zip(self.prices, plan, strict=True))

    def optimum(self):
        plans = sorted(product(*self.ranges), key=self.price)
        return next((self.price(plan), share) for plan in plans if (share := self.share(*plan)) >= self.target)


class SharedShop(_Enumerated):
    """One crew mends two essential parts, and drops the second for the first."""

    ranges = range(1, 7), range(12), range(12)

    def __init__(self, seed):
        rng = random.Random(seed)
        self.units, self.target = rng.randint(4, 12), rng.choice([0.9, 0.95, 0.98])
        self.lives, self.repairs = ([rng.uniform(*ends) for _ in range(2)] for ends in ((200, 900), (15, 50)))
        self.prices = 8760 * rng.uniform(0.5, 4), rng.uniform(3000, 15_000), rng.uniform(3000, 15_000)

    def scenario(self):
        parts = {
            f"p{n}": {
                "life": self.lives[n],
                "priority": n,
                "price": self.prices[1 + n],
                "replace": {},
                "repair": {"crew": "shop", "time": self.repairs[n]},
            }
            for n in range(2)
        }
        crews = {"shop": {"wage": self.prices[0] / 8760, "preempt": True}}
        return Scenario(units=self.units, crews=crews, parts=parts, target={"operable": self.target})

    def share(self, people, *spares):
        def working(away):
            return [self.units - max(gone - stock, 0) for gone, stock in zip(away, spares, strict=True)]

        def moves(first, second):
            yield (first + 1, second), working((first, second))[0] / self.lives[0]
            yield (first, second + 1), working((first, second))[1] / self.lives[1]
            yield (first - 1, second), min(first, people) / self.repairs[0]
            yield (first, second - 1), min(second, max(people - first, 0)) / self.repairs[1]

        chances = truths.long_run(product(*(range(self.units + stock + 1) for stock in spares)), moves)
        return sum(chance * math.prod(working(away)) / self.units**2 for away, chance in chances.items())


class Couriers(_Enumerated):
    """One part, whose couriers wait for a spare."""

    ranges = range(1, 5), range(1, 7), range(1, 20)

    def __init__(self, seed):
        rng = random.Random(seed)
        self.units, self.life = rng.randint(8, 25), rng.uniform(200, 900)
        self.trip, self.repair = rng.uniform(4, 16), rng.uniform(15, 50)
        self.prices = 8760 * rng.uniform(0.5, 4), 8760 * rng.uniform(0.5, 4), rng.uniform(3000, 15_000)
        self.target = round(1 - rng.uniform(1.1, 2) * self.trip / (self.life + self.trip), 4)

    def scenario(self):
        part = {
            "life": self.life,
            "price": self.prices[2],
            "replace": {"crew": "couriers", "time": self.trip, "when_out_of_stock": "wait"},
            "repair": {"crew": "shop", "time": self.repair},
        }
        crews = {"couriers": {"wage": self.prices[0] / 8760}, "shop": {"wage": self.prices[1] / 8760}}
        return Scenario(units=self.units, crews=crews, parts={"p": part}, target={"operable": self.target})

    def share(self, couriers, people, spares):
        def moves(failed, in_shop):
            yield (failed + 1, in_shop), (self.units - failed) / self.life
            yield (failed - 1, in_shop + 1), min(failed, couriers, spares - in_shop) / self.trip
            yield (failed, in_shop - 1), min(in_shop, people) / self.repair

        chances = truths.long_run(product(range(self.units + 1), range(spares + 1)), moves)
        return 1 - sum(chance * failed for (failed, _), chance in chances.items()) / self.units
