"""Under `wait`, only a shelf that nothing can refill needs a spare."""

from itertools import product

import pandas as pd
import pytest

import compare
from meandyn import InputError, Scenario, solve
from meandyn.errors import MethodUnavailable
from tests import truths
from tests.fleets import assert_agrees, assert_conserved, mean, seeds, sited_scenario, steady
from tests.refusals import assert_unsteadiness_is_called_for

UNITS, LIFE, SHIPPING, SWAP = 10, 2000, 24, 2
LOCAL = {"here": {"share": 0.5, "local": True, "steps": {"time": 5}}, "centre": {"steps": {"time": 240}}}


def waiting(centre, *sites, life=LIFE, repair=240, **top):
    """A fleet at each site. A stock of None is left open."""
    pump = {"life": life, "price": 1, "spares": centre, "repair": {"time": repair}}
    return Scenario(
        fleets={f"f{n}": {"units": UNITS, "site": f"s{n}"} for n in range(len(sites))},
        sites={
            f"s{n}": {"shipping": {"time": SHIPPING}, "spares": {} if stock is None else {"pump": stock}}
            for n, stock in enumerate(sites)
        },
        parts={"pump": pump | {"replace": {"time": SWAP, "when_out_of_stock": "wait"}}},
        **top,
    )


def one_site_exactly(centre, own, repair=240):
    """The share operable. A state counts the slots down, and the spares on the road, in a swap and in repair."""

    def shelves(down, shipped, swapping, mending):
        """The spares at the centre, or less than none for orders that wait; and those at the site."""
        at_centre = centre - down - mending
        return at_centre, centre + own - max(at_centre, 0) - shipped - swapping - mending

    def moves(down, shipped, swapping, mending):
        at_centre, at_site = shelves(down, shipped, swapping, mending)
        yield (down + 1, shipped + (at_centre > 0), swapping + (at_site > 0), mending), (UNITS - down) / LIFE
        yield (down, shipped - 1, swapping + (down > swapping), mending), shipped / SHIPPING
        yield (down - 1, shipped, swapping - 1, mending + 1), swapping / SWAP
        yield (down, shipped + (at_centre < 0), swapping, mending - 1), mending / repair

    states, new = set(), {(0, 0, 0, 0)}
    while new:
        states |= new
        new = {following for state in new for following, rate in moves(*state) if rate} - states
    chances = truths.long_run(sorted(states), moves)
    return 1 - sum(chance * state[0] for state, chance in chances.items()) / UNITS


def test_a_site_without_stock_is_supplied_by_the_centre(engine):
    exact = one_site_exactly(centre=3, own=0)
    assert exact == pytest.approx(0.9778, abs=5e-5)
    length = {"simpy": 1e5, "fast": 2e6}[engine]
    result = compare.simulate(waiting(3, 0), engine=engine, replications=16, length=length, jobs=1)
    assert_agrees(result, "operable", exact)


@pytest.mark.parametrize(("centre", "own"), [(1, 0), (3, 0), (6, 0), (0, 1), (0, 3)])
def test_the_corrected_method_follows_the_chain(centre, own):
    shortfall = 1 - mean(solve(waiting(centre, own), "corrected"), "operable")
    assert shortfall == pytest.approx(1 - one_site_exactly(centre, own), rel=0.1)


def test_in_the_mean_dynamics_a_unit_is_down_for_the_shipping_and_the_swap():
    assert mean(solve(waiting(3, 0)), "operable") == pytest.approx(LIFE / (LIFE + SHIPPING + SWAP))
    # One spare goes round and round.
    assert mean(solve(waiting(1, 0)), "operable") == pytest.approx(LIFE / (SHIPPING + SWAP + 240) / UNITS)


@pytest.mark.parametrize("stocks", [(None, None), (None, 0), (0, None)])
def test_the_formulas_leave_a_spare_even_where_nothing_takes_time(stocks):
    instant = {"sites.s0.shipping.time": 0, "parts.pump.replace.time": 0}
    scenario = waiting(*stocks, repair=0).with_changes(instant)
    result = compare.simulate(scenario, engine="fast", replications=2, length=1e4, jobs=1)
    assert sum(result.staffing.values()) == 1
    assert mean(result, "operable") == 1


@pytest.mark.parametrize(
    ("stocks", "changes", "message"),
    [
        ((0, 0, 0), {}, "parts.pump.spares: with spares = 0.*no site has a spare either"),
        ((3, 0), {"parts.pump.repair": None, "parts.pump.routes": LOCAL}, "sites.s0.spares.pump: .*repairs itself"),
        ((0, 3), {"fleets.f0.site": None}, "parts.pump.spares: with spares = 0.*no part is removed"),
    ],
)
def test_a_shelf_that_nothing_refills_is_refused(stocks, changes, message):
    with pytest.raises(InputError, match=message):
        waiting(*stocks).with_changes(changes)


@pytest.mark.parametrize("site", ["s0", None])
def test_a_fleet_can_live_on_what_another_sites_failures_send_to_the_centre(site):
    scenario = waiting(0, 0, 4).with_changes({"fleets.f0.site": site})
    effort = {"replications": 4, "warmup": 5e4, "length": 2e4, "jobs": 1}
    agents, kernel = (compare.simulate(scenario, engine=engine, **effort) for engine in ("simpy", "fast"))
    assert agents.samples["fleets.f0.operable"].min() > 0.5
    assert mean(agents, "operable") == pytest.approx(mean(kernel, "operable"))
    with pytest.raises(MethodUnavailable, match="another site's failure"):
        solve(scenario, "corrected")


@pytest.mark.parametrize("target", [0.65, 0.95, 0.995])
def test_staff_needs_no_more_spares_than_the_chain(target):
    stocks = [pair for pair in product(range(5), repeat=2) if any(pair) and one_site_exactly(*pair) >= target]
    result = compare.staff(waiting(None, None, target={"operable": target}), precision=0.2, jobs=1)
    chosen = result.refined.stock["stock"].tolist()
    assert sum(chosen) == min(map(sum, stocks))
    assert one_site_exactly(*chosen) >= target


@pytest.mark.parametrize(
    ("life", "repair", "target", "stocks"),
    [
        # One spare at the centre leaves a unit down for about 200 h in 20,000.
        (20_000, 240, 0.98, [1, 0, 0, 0]),
        # Any site without a spare loses 26 h in 5,000, and no repair is long enough to need one at the centre.
        (5_000, 5, 0.999, [0, 1, 1, 1]),
    ],
)
def test_staff_leaves_either_the_sites_or_the_centre_empty(life, repair, target, stocks):
    scenario = waiting(None, None, None, None, life=life, repair=repair, target={"operable": target})
    assert compare.staff(scenario, precision=0.2, jobs=1).refined.stock["stock"].tolist() == stocks


@pytest.mark.parametrize(("at_the_centre", "stocks"), [(None, [1, 0, 0]), (0, [0, 1, 1])])
def test_staff_keeps_a_part_going_that_its_target_does_not_mind(at_the_centre, stocks):
    scenario = waiting(at_the_centre, None, None, target={"operable": 0.9}).with_changes(
        {"parts.pump.essential": False}
    )
    assert compare.staff(scenario, precision=0.2, jobs=1).refined.stock["stock"].tolist() == stocks


def with_empty_sites(scenario):
    """Every exchanged part waits for a spare, has no local route, and has its only spares at the centre."""
    changes = {}
    for name, part in scenario.parts.items():
        if part.exchanged:
            changes |= {f"parts.{name}.replace.when_out_of_stock": "wait", f"parts.{name}.spares": 2}
            changes |= {f"parts.{name}.routes.{route}.local": False for route in part.routes or ()}
            changes |= {f"sites.{site}.spares.{name}": 0 for site in scenario.sites}
    return scenario.with_changes(changes)


@pytest.mark.parametrize("seed", seeds(8, 60))
def test_every_method_takes_empty_sites_beside_any_other_feature(seed):
    scenario = with_empty_sites(steady(sited_scenario(seed, ties=False)))
    effort = {"replications": 2, "length": 2000, "warmup": 200, "jobs": 1}
    agents, kernel = (compare.simulate(scenario, engine=engine, **effort) for engine in ("simpy", "fast"))
    pd.testing.assert_frame_equal(agents.samples, kernel.samples, rtol=1e-9, atol=1e-9)
    assert_conserved(scenario, kernel.timeline, 1e-6)
    assert_conserved(scenario, solve(scenario).states.T, 1e-4)
    try:
        assert_conserved(scenario, solve(scenario, "corrected").states.T, 0.05)
    except MethodUnavailable as reason:
        assert_unsteadiness_is_called_for(scenario, reason)
