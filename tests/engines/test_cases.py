import pytest
from engine_runs import PARAMETERS, check

pytestmark = pytest.mark.engines


@pytest.mark.parametrize("case", PARAMETERS)
def test_compiled_sql_agrees_with_the_macro(con, engine, case):
    check(con, engine, case)
