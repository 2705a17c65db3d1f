"""The command's arguments and its help."""

import argparse
import json
import re
from typing import Any, NoReturn

from lifesql._options import choices, flag
from lifesql._version import __version__

_FILES_USAGE = "%(prog)s [FILE ...] [options]"
_EXAMPLES = {
    "run": [
        "lifesql run data/austria_1992.csv --print lifetables",
        "lifesql run --deaths Deaths_1x1.txt --exposures Exposures_1x1.txt --db australia.duckdb",
        "lifesql run --deaths deaths.csv --population population.csv --open-age 90 --pool-years 5 --export results",
        "lifesql run --records people.csv --study-end 2025-01-01 --ages abridged --intervals",
    ],
    "check": ["lifesql check --deaths deaths.csv --exposures exposures.csv"],
    "query": ["lifesql query \"FROM life_expectancy('data/austria_1992.csv')\""],
    "read": ["lifesql read download.xlsx --column age=Edad"],
    "macros": ["lifesql macros > lifesql.sql"],
    "install": ["lifesql install analysis.duckdb"],
    "compile": ["lifesql compile lifetable --dialect postgres --source d --columns year,age,mx --keys year"],
    "report": ["lifesql report australia.duckdb --output australia.html"],
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would be a promise too.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, formatter_class=formatter, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}. See `{self.prog} --help`.\n")


class _Pairs(argparse.Action):
    """Gather repeated NAME=VALUE arguments into a dictionary."""

    def __call__(self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, text: Any, *_: Any) -> None:
        name, equals, value = text.partition("=")
        if not (name and equals):
            parser.error(f"{self.option_strings[0]} takes {self.metavar}, not {text!r}")
        vars(namespace).setdefault(self.dest, {})[name.strip()] = self.const(value)


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="lifesql",
        description="Life tables and fertility measures, computed in SQL.",
        epilog=_examples([*_EXAMPLES["run"][:2], *_EXAMPLES["query"], *_EXAMPLES["macros"]]),
    )
    top.add_argument("--version", action="version", version=f"lifesql {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, usage: str | None = None) -> argparse.ArgumentParser:
        examples = _examples(_EXAMPLES[name])
        return commands.add_parser(name, help=purpose, description=purpose, usage=usage, epilog=examples)

    run = command("run", "build life tables and fertility measures from files", _FILES_USAGE)
    _add_inputs(run)
    _add_outputs(run)
    _add_inputs(command("check", "list the problems of a run's inputs, and build nothing", _FILES_USAGE))

    query = command("query", "run one query with the macros loaded: CSV when piped, a table on a terminal")
    query.add_argument("sql", metavar="SQL")
    query.add_argument("--db", metavar="FILE", help="a DuckDB file to query")
    _add_resources(query)

    read = command("read", "print the tidy rows that a run would load, as CSV", _FILES_USAGE)
    _add_files(read)
    _add_reading(read)

    command("macros", "print the whole library as one SQL script")
    command("install", "store the macros in a DuckDB file").add_argument("db", metavar="DB")
    _add_compile(command("compile", "print one macro call as plain SQL for another engine"))

    report = command("report", "write the results in a database as one HTML page")
    report.add_argument("db", metavar="DB")
    report.add_argument("--output", metavar="FILE.html", required=True)
    return top


def _add_files(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("inputs (a quoted pattern such as 'deaths_*.csv' names many files)")
    group.add_argument("files", metavar="FILE", nargs="*", default=[], help="a file whose columns say what it holds")
    for option, holds in {
        "deaths": "deaths",
        "exposures": "person-years",
        "population": "population counts, to be turned into exposure",
        "births": "births, by the mother's age",
        "records": "one row per person: birth_date, entry_date, exit_date, died",
    }.items():
        _add(group, option, f"a file of {holds}", metavar="FILE", action="append")
    return group


def _add_inputs(command: argparse.ArgumentParser) -> None:
    group = _add_files(command)
    _add(group, "where", "keep the rows that meet this SQL condition, in the inputs that have its columns", "CONDITION")
    _add_reading(command)

    group = command.add_argument_group("preparing the counts")
    _add(group, "counted_at", "when in the year the population was counted (default: as the file says, else start)")
    _add(group, "study_start", "count the records from this day", "DATE")
    _add(group, "study_end", "count them up to, but not including, this day", "DATE")
    _add(group, "ages", "sum to groups that start at these ages, or `abridged`: 0,1,5,10,...", "A,B,C", type=ages)
    _add(group, "open_age", "sum this age and all above it", "AGE", type=float)
    _add(group, "pool_years", "sum over blocks of N years", "N", type=int)
    _add(group, "rolling", "pool over moving windows instead of blocks", action="store_true")

    group = _add_lifetable_options(command)
    _add(group, "method", "hmd follows the Human Mortality Database's protocol v6")
    _add(group, "intervals", "add se, lower and upper (95%%) to life_expectancy", action="store_true")
    group = command.add_argument_group("fertility")
    _add(group, "gfr_ages", "women's ages in the general fertility rate (default: 15,50)", "FROM,TO", type=ages)
    _add_resources(command)


def _add_reading(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading")
    _add(group, "keys", "the columns that tell one table from another (default: inferred)", "A,B", type=_names)
    group.add_argument(
        "--column", dest="columns", metavar="OURS=YOURS", action=_Pairs, const=str, help="name a column: age=Edad"
    )
    _add(group, "sheet", "the sheet of a workbook", "NAME")
    _add(group, "decimal", "the decimal mark, . or , where the file leaves it in doubt", "MARK")
    _add(group, "date_format", "how records write dates, such as %%d/%%m/%%Y", "FORMAT")
    _add(group, "unknown_age", "what to do with deaths and births of unknown age (default: spread)")


def _add_lifetable_options(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("life table (the first choice is the default)")
    _add(group, "radix", "survivors at the first age (default: 100000)", "N", type=float)
    _add(group, "ax_method", "how to find the years lived in an interval by those who die in it")
    _add(group, "infant_rule", "the same, at age 0 and at ages 1 to 4")
    _add(group, "a0", "a fixed ax at age 0", "YEARS", type=float)
    _add(group, "a1", "a fixed ax at ages 1 to 4", "YEARS", type=float)
    _add(group, "ax_unit", "the unit of a supplied ax")
    _add(group, "closeout", "how to find life expectancy in the open interval")
    _add(group, "overflow", "what to do where ax * mx is 1 or more")
    _add(group, "start_from", "the column to build from (default: the first that the input has)")
    _add(group, "missing_rate", "a death rate to use wherever there is none", "RATE", type=float)
    _add(group, "on_invalid", "skip leaves out invalid tables and keeps the rest")
    return group


def _add_outputs(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("outputs")
    _add(group, "db", "store the tables and the macros in this DuckDB file", "FILE")
    group.add_argument("--print", dest="table", metavar="TABLE", help="write this table as CSV to standard output")
    _add(group, "export", "write every table to this folder", "DIR")
    _add(group, "format", "of the exported files (default: csv)")
    _add(group, "report", "write charts and tables as one HTML page", "FILE.html")
    _add(group, "models", "also build a table from each SELECT file in this folder", "DIR")


def _add_resources(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("resources")
    _add(group, "memory_limit", "spill to disk beyond this size, such as 1GB", "SIZE")
    _add(group, "threads", "how many threads to use (default: one for each core)", "N", type=int)


def _add_compile(command: argparse.ArgumentParser) -> None:
    command.add_argument("macro", metavar="MACRO")
    command.add_argument("--dialect", required=True, help="duckdb, postgres or spark")
    command.add_argument("--source", metavar="NAME", required=True, help="the table to read")
    command.add_argument("--columns", metavar="A,B,C", type=_names, required=True, help="the source's columns")
    _add(command, "keys", "the columns that tell one table from another", "A,B", type=_names)
    command.add_argument(
        "--option", metavar="NAME=VALUE", action=_Pairs, const=_json_or_text, help="any other argument: ages=[0,65]"
    )
    _add_lifetable_options(command)


def _add(group: "argparse._ActionsContainer", option: str, help: str, metavar: str | None = None, **more: Any) -> None:
    more |= {name: value for name, value in {"metavar": metavar, "choices": choices(option)}.items() if value}
    group.add_argument(flag(option), help=help, **more)


def _examples(lines: list[str]) -> str:
    return "\n  ".join(["examples:", *lines])


def _names(text: str) -> list[str]:
    """Split at commas, but not at those in brackets: `Deaths (all, total)` is one name."""
    return [name.strip() for name in re.split(r",(?![^(]*\))", text) if name.strip()]


def ages(text: str) -> list[float] | str:  # argparse puts this name in its message
    return text if text == "abridged" else [float(age) for age in text.split(",")]


def _json_or_text(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return text
