"""Refuse a call that is wrong whatever the data, before any work starts."""

import math
from datetime import date
from typing import Any, cast

from lifesql._errors import CallError
from lifesql._options import LifetableOptions, Paths, RunOptions, flag, require_known
from lifesql._runner.inputs import patterns

_INPUTS = ("deaths", "exposures", "population", "births", "records")
_NEEDS = {
    "study_start": "records",
    "study_end": "records",
    "date_format": "records",
    "rolling": "pool_years",
    "format": "export",
}
_RIVALS = [("exposures", "population"), ("records", "deaths"), ("records", "exposures"), ("records", "population")]


def checked_options(files: Paths, given: RunOptions) -> RunOptions:
    """The options that are set, in the form that the run uses."""
    require_known(given, RunOptions.__annotations__)
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None and value is not False}
    if not patterns(files) and not any(patterns(options.get(name)) for name in _INPUTS):
        raise CallError("No input. Give a file, or --deaths with --exposures: `lifesql run --help` has examples.")
    for option, needed in _NEEDS.items():
        if option in options and needed not in options:
            raise CallError(f"{flag(option)} has no effect without {flag(needed)}. Add that, or leave it out.")
    for rivals in _RIVALS:
        if options.keys() >= set(rivals):
            raise CallError(f"Give {' or '.join(map(flag, rivals))}, not both.")
    if options.get("method") == "hmd":
        for option in sorted(options.keys() & LifetableOptions.__annotations__.keys() - {"on_invalid"}):
            raise CallError(f"--method hmd follows the HMD's protocol, which leaves no choice of {flag(option)}.")
    if "keys" in options:
        options["keys"] = [options["keys"]] if isinstance(options["keys"], str) else list(options["keys"])
    for option in options.keys() & {"study_start", "study_end"}:
        options[option] = _date(option, options[option])
    _require_numbers(options)
    return cast(RunOptions, options)


def _date(option: str, value: object) -> date:
    try:
        return date.fromisoformat(str(value).removesuffix(" 00:00:00"))
    except ValueError as error:
        raise CallError(f"{flag(option)} must be a date such as 2020-01-31, not {value!r}.") from error


def _require_numbers(options: dict[str, Any]) -> None:
    for option in options.keys() & {"radix", "a0", "a1", "missing_rate", "open_age"}:
        if not 0 <= options[option] < math.inf or (option == "radix" and not options[option]):
            bound = "above 0" if option == "radix" else "0 or more"
            raise CallError(f"{flag(option)} must be a number, {bound}, not {options[option]}.")
    if options.get("pool_years", 1) < 1:
        raise CallError(f"--pool-years must be 1 or more, not {options['pool_years']}.")
    if (ages := options.get("ages", "abridged")) != "abridged":
        options["ages"] = ages = [] if isinstance(ages, str) else list(ages)
        if not ages or ages != sorted(set(ages)) or not all(0 <= age < math.inf for age in ages):
            raise CallError("--ages must be `abridged`, or rising ages such as 0,1,5,15,45,65.")
