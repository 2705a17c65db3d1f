"""The optional packages that draw."""

from importlib.util import find_spec

from lifesql._errors import CallError

_PACKAGES = {"altair": "altair", "vl_convert": "vl-convert-python"}


def require_report_extra() -> None:
    if missing := [package for module, package in _PACKAGES.items() if find_spec(module) is None]:
        raise CallError(
            f"Reports and charts need {' and '.join(missing)}. In the lifesql folder, run: pip install '.[report]'"
        )
