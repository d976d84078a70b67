"""From scenario files, options and saved comparisons to the variants that are compared."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from meandyn.errors import InputError, about
from meandyn.records.loading import load_scenario, saved_result
from meandyn.scenario.keys import Changes, as_pairs
from meandyn.scenario.schema import Scenario, with_sources
from meandyn.scenario.variants import Variant, derived_variant, names_for, whole_variant
from meandyn.sources import Sources


def load_variants(paths: Sequence[Path], changes: Changes, options: Mapping[str, Changes]) -> list[Variant]:
    """Read each file with `changes`, and then the first file with each option's as well.

    A saved comparison that is given alone stands for all its alternatives.
    """
    scenarios = [load_scenario(path, changes) for path in paths]
    baseline = scenarios[0]
    names = names_for([each.name for each in scenarios], [path.stem for path in paths], list(map(str, paths)))
    variants = [whole_variant(name, scenario, baseline) for name, scenario in zip(names, scenarios, strict=True)]
    if len(paths) == 1 and (saved := saved_result(paths[0], "compare")):
        with about(paths[0]):
            variants = _saved_variants(saved, baseline, changes)
    for name, own in options.items():
        with about(f"--option {name}"):
            scenario = load_scenario(paths[0], [*as_pairs(changes), *as_pairs(own)])
        variants.append(derived_variant(name, scenario, baseline))
    return variants


def _saved_variants(saved: Mapping[str, Any], baseline: Scenario, changes: Changes) -> list[Variant]:
    try:
        first, *others = map(_saved_variant, saved["alternatives"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError("is a saved comparison whose alternatives are damaged; compare the files again") from None
    if changes:
        # What was saved as a change may now be overwritten, or start from another value.
        others = [whole_variant(each.name, each.scenario.with_changes(changes), baseline) for each in others]
    return [replace(first, scenario=baseline), *others]


def _saved_variant(saved: Any) -> Variant:
    sources = TypeAdapter(Sources).validate_python(saved)
    return Variant(str(saved["name"]), with_sources(Scenario(**saved["scenario"]), sources), sources.changes)
