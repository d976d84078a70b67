"""Exact results, worked out with nothing from the product."""

import math
from itertools import product

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import spsolve


def repair_queue(units, life, repair, people, spares=0):
    """The chance of each number of parts at the shop, in the finite-source queue with spares."""
    away = np.arange(units + spares)
    ratios = np.minimum(units, units + spares - away) / life / (np.minimum(away + 1, people) / repair)
    logs = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def availability(units, life, repair, people, spares=0):
    chances = repair_queue(units, life, repair, people, spares)
    return 1 - chances @ np.maximum(np.arange(len(chances)) - spares, 0) / units


def fill_rate(units, life, repair, people, spares):
    chances = repair_queue(units, life, repair, people, spares)
    removals = chances * np.minimum(units, units + spares - np.arange(len(chances)))
    return removals[:spares].sum() / removals.sum()


def cobham_waits(classes):
    """The mean wait of each class at one server who never interrupts a job, the most urgent first.

    A class is its rate of arrivals, its mean time, and the mean of that time's square.
    """
    rates, means, squares = np.array(classes).T
    free = 1 - np.cumsum([0, *(rates * means)])
    return rates @ squares / 2 / (free[:-1] * free[1:])


def takacs_availability(units, life, mean, transform):
    """One repairer and any repair time, from its Laplace transform (Takács, M/G/1 with a finite source)."""
    total, product = 1.0, 1.0
    for n in range(1, units):
        product *= (1 - transform(n / life)) / transform(n / life)
        total += math.comb(units - 1, n) * product
    idle = 1 / (1 + units * mean / life * total)
    return (1 - idle) / mean * life / units


def _generator(units, life, repair, people):
    down = np.arange(units + 1)
    rates = np.diag((units - down[:-1]) / life, 1) + np.diag(np.minimum(down[1:], people) / repair, -1)
    return rates - np.diag(rates.sum(axis=1))


def availability_until(horizon, units, life, repair, people, failed):
    size = units + 1
    augmented = np.zeros((size + 1, size + 1))
    augmented[:size, :size] = _generator(units, life, repair, people)
    augmented[:size, size] = 1 - np.arange(size) / units
    return expm(augmented * horizon)[failed, size] / horizon


def recovery_time(units, life, repair, people, failed):
    above = failed // 10 + 1
    times = np.linalg.solve(-_generator(units, life, repair, people)[above:, above:], np.ones(units + 1 - above))
    return times[failed - above]


def long_run(states, moves):
    """The chance of each state of a Markov chain. `moves(*state)` yields each next state and its rate."""
    place = {state: number for number, state in enumerate(states)}
    balance = sparse.lil_array((len(place), len(place)))
    for state, number in place.items():
        for following, rate in moves(*state):
            if rate:
                balance[place[following], number] += rate
                balance[number, number] -= rate
    balance[0, :] = 1
    return dict(zip(place, spsolve(balance.tocsc(), np.eye(1, len(place))[0]), strict=True))


def share_up_without_returns(units, life, spares, horizon):
    """The mean share of units working up to a horizon by which no repair ends."""
    working = np.minimum(units, units + spares - np.arange(units + spares + 1))
    # A last column gathers the unit-hours.
    generator = np.diag(np.append(-working / life, 0)) + np.diag(working / life, 1)
    generator[:-1, -1] = working
    return expm(generator * horizon)[0, -1] / units / horizon


def restored_within(units, life, repair, people, hours):
    """A failing unit finds the queue of a fleet without it, waits its turn, and is repaired."""
    found = repair_queue(units - 1, life, repair, people)
    leaving = np.append(1 / repair, np.full(units, people / repair))
    still_down = expm((np.diag(-leaving) + np.diag(leaving[1:], -1)) * hours).sum(axis=1)
    return 1 - found @ still_down[np.maximum(np.arange(units) - people + 1, 0)]


def erlang_loss(load, servers):
    lost = 1.0
    for number in range(1, servers + 1):
        lost = load * lost / (number + load * lost)
    return lost


def standby_fleet(units, count, needed, standby, ages_when_down, life, repair, people):
    """The shares of units operable and fully working, where one crew repairs in place in order of arrival.

    The states are the slots down in each unit. With exponential times, service in random order is the same.
    """

    def moves(*down):
        for unit, lost in enumerate(down):
            working = count - lost
            speed = min(working, needed) + standby * max(working - needed, 0)
            yield (*down[:unit], lost + 1, *down[unit + 1 :]), speed * (ages_when_down or working >= needed) / life
            yield (*down[:unit], lost - 1, *down[unit + 1 :]), lost and lost * min(people / sum(down), 1) / repair

    chances = long_run(product(range(count + 1), repeat=units), moves)
    operable = sum(chance for down, chance in chances.items() if count - down[0] >= needed)
    return operable, sum(chance for down, chance in chances.items() if not down[0])


def rush_orders(units, life, repair, people, spares, rush):
    """The share of units operable and the rush orders an hour, with instant swaps and exponential times."""

    def moves(in_shop, awaited):
        yield (in_shop + 1, awaited) if in_shop < spares else (in_shop, awaited + 1), (units - awaited) / life
        yield (in_shop - 1, awaited), min(in_shop, people) / repair
        yield (in_shop, awaited - 1), awaited / rush

    chances = long_run(product(range(spares + 1), range(units + 1)), moves)
    down = sum(chance * awaited for (_, awaited), chance in chances.items())
    return 1 - down / units, down / rush
