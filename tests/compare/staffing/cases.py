"""Random staffing problems whose every plan can be judged exactly, by Markov chains that share nothing with meandyn."""

import math
import random
from itertools import product

import numpy as np

from meandyn import Scenario
from tests import truths


class _Exact:
    """Each kind of case gives `scenario`, the `outcome` of a staffing, and `efficient`: its plans by rising cost."""

    def optimum(self):
        """Return the cost and the share operable of the cheapest plan that meets the target."""
        return next(found for found in self.efficient() if found[1] >= (self.target or 0))

    def best_within(self, budget):
        return max(self.efficient(budget), key=lambda found: found[1])


def undominated(menus, limit=math.inf):
    """Combine one option of each menu in every way that no cheaper way beats. An option is a price and a share."""
    prices, shares = np.zeros(1), np.ones(1)
    for menu in map(np.array, menus):
        prices, shares = np.add.outer(prices, menu[:, 0]).ravel(), np.outer(shares, menu[:, 1]).ravel()
        order = np.lexsort((-shares, prices))
        prices, shares = prices[order], shares[order]
        kept = (shares > np.maximum.accumulate(np.append(0, shares[:-1]))) & (prices <= limit)
        prices, shares = prices[kept], shares[kept]
    return list(zip(prices.tolist(), shares.tolist(), strict=True))


class OwnShops(_Exact):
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

    def with_downtime(self, price, share):
        return price + self.downtime * 8760 * self.units * (1 - share)

    def outcome(self, staffing):
        sizes = [(staffing[f"crews.c{i}.size"], staffing[f"parts.p{i}.spares"]) for i in range(len(self.parts))]
        ((price, share),) = undominated([self.option(p, *own)] for p, own in zip(self.parts, sizes, strict=True))
        return self.with_downtime(price, share), share

    def efficient(self, limit=math.inf):
        menus = [[self.option(part, *sizes) for sizes in product(range(1, 13), range(30))] for part in self.parts]
        return sorted((self.with_downtime(price, share), share) for price, share in undominated(menus, limit))


class Catalogue(_Exact):
    """From 5 to 25 essential parts that vendors repair, so that the best stocks are a knapsack over exact curves."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.units, self.target = rng.randint(8, 60), rng.choice([0.9, 0.95, 0.98])
        self.parts = [
            (rng.uniform(2000, 30_000), rng.uniform(50, 700), round(10 ** rng.uniform(2, 4)))
            for _ in range(rng.randint(5, 25))
        ]
        self.owned = [rng.randint(0, 2) for _ in self.parts]
        self.floor = [0] * len(self.parts)

    def scenario(self):
        parts = {
            f"p{n}": {"life": life, "price": price, "spares": self.owned[n], "repair": {"time": turnaround}}
            for n, (life, turnaround, price) in enumerate(self.parts)
        }
        return Scenario(units=self.units, parts=parts, target={"operable": self.target})

    def option(self, part, spares):
        life, turnaround, price = part
        return price * spares, truths.availability(self.units, life, turnaround, 999, spares)

    def outcome(self, staffing):
        return undominated([self.option(*each)] for each in zip(self.parts, staffing.values(), strict=True))[0]

    def menu(self, part, least):
        options = [self.option(part, spares) for spares in range(least, least + 40)]
        return options[: 1 + np.searchsorted([option[1] for option in options], 1 - 1e-6)]

    def efficient(self, limit=math.inf):
        return undominated(map(self.menu, self.parts, self.floor), limit)


class _Enumerated(_Exact):
    """Three resources, each with a price. `share` is exact for any numbers of them."""

    def outcome(self, staffing):
        return self.price(staffing.values()), self.share(*staffing.values())

    def price(self, plan):
        return sum(price * number for price, number in zip(self.prices, plan, strict=True))

    def efficient(self, limit=math.inf):
        plans = sorted((self.price(plan), plan) for plan in product(*self.ranges))
        return ((price, self.share(*plan)) for price, plan in plans if price <= limit)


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
