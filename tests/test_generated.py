from support import ROOT

from tools.generate import files


def test_generated_files_are_current():
    generated = files()
    stored = {*generated, *(path.relative_to(ROOT).as_posix() for path in ROOT.glob("dbt/macros/*"))}
    stale = [name for name in stored if (ROOT / name).read_text(encoding="utf-8") != generated.get(name)]
    assert not stale, "run `make generate`"
