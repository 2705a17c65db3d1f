"""Which files of sql/ a run uses, and what it tells them."""

from collections.abc import Iterator
from dataclasses import dataclass

from lifesql._errors import LifesqlError
from lifesql._library import definition
from lifesql._options import LifetableOptions, RunOptions, lifetable_options
from lifesql._paths import PIPELINE
from lifesql._runner import models
from lifesql._runner.sources import Sources
from lifesql._runner.steps import fill
from lifesql._runner.workbench import without

_NOT_RECORDED = {"deaths", "exposures", "population", "births", "records"}  # the inputs are recorded apart
_NOT_RECORDED |= {"db", "export", "format", "report", "memory_limit", "threads"}  # these change no result


@dataclass(frozen=True)
class Plan:
    sources: Sources
    options: RunOptions

    def __post_init__(self) -> None:
        if self._is_hmd and not (self.sources.deaths and "sex" in self.sources.deaths.keys):
            raise LifesqlError("--method hmd needs females and males apart: add a sex column.")

    def models(self) -> list[models.Model]:
        return models.built_in(self._folders(), self._parameters())

    def checks(self, when: str) -> Iterator[str]:
        """The SELECTs that return failing rows, `before` or `after` the tables are built."""
        paths = {path.name: path for folder in self._folders() for path in (PIPELINE / folder / when).glob("*.sql")}
        return (fill(path, self._parameters()) for path in paths.values())

    def recorded_options(self) -> dict[str, object]:
        recorded: dict[str, object] = {"method": "standard", "on_invalid": "error"}
        if self.sources.deaths and not self._is_hmd:
            for name, default in definition("lifetable").parameters.items():
                if name in LifetableOptions.__annotations__ and default and "NULL" not in default:
                    recorded[name] = default.strip("'") if default.startswith("'") else float(default)
        return recorded | {name: value for name, value in self.options.items() if name not in _NOT_RECORDED}

    @property
    def _is_hmd(self) -> bool:
        return self.options.get("method") == "hmd"

    def _folders(self) -> list[str]:
        applies = {
            "mortality": self.sources.deaths,
            "hmd": self._is_hmd,
            "intervals": self.options.get("intervals"),
            "fertility": self.sources.births,
        }
        return [folder for folder, it_does in applies.items() if it_does]

    def _parameters(self) -> dict[str, object]:
        deaths, births = self.sources.deaths, self.sources.births
        return {
            "deaths": deaths and deaths.relation,
            "births": births and births.relation,
            "keys": deaths and deaths.keys,
            "hmd_keys": deaths and without(deaths.keys, "sex"),
            "fertility_keys": births and without(births.keys, "sex"),
            "fertility_options": {name: value for name, value in self.options.items() if name == "gfr_ages"},
            "on_invalid": self.options.get("on_invalid", "error"),
            "options": {name: value for name, value in lifetable_options(self.options).items() if name != "on_invalid"},
        }
