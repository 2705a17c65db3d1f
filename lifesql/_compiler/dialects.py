"""What sqlglot does not translate, or translates with another meaning."""

from collections.abc import Callable
from functools import cache

from sqlglot import ErrorLevel, exp
from sqlglot import parse_one as parse_in_dialect

from lifesql._compiler.definitions import is_fail, put, substitute
from lifesql._compiler.spark import shorten_chains

TESTED = ("duckdb", "postgres", "spark")
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Neg)
_WIDTH = 100
_ONE_LINE_IF_SHORT = (exp.Paren, exp.Case, exp.ConcatWs, exp.Coalesce, exp.Chr)

# Each engine's own SQL for an operation on x, y and z. A dialect that is not listed keeps sqlglot's translation.
_SPELLINGS = {
    "fail": {
        "duckdb": "CAST(error(concat('lifesql: ', x)) AS BOOLEAN)",
        "spark": "CAST(raise_error(concat('lifesql: ', x)) AS BOOLEAN)",
        "databricks": "CAST(raise_error(concat('lifesql: ', x)) AS BOOLEAN)",
        # Plain SQL cannot raise, but a failed cast quotes its text. concat() keeps the planner from trying it early.
        "*": "CAST(concat('lifesql: ', x) AS BOOLEAN)",
    },
    "try DOUBLE": {
        "postgres": "CASE WHEN CAST(x AS TEXT)"
        " ~* '^ *[-+]?(([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan) *$'"
        " THEN CAST(CAST(x AS TEXT) AS DOUBLE PRECISION) END"
    },
    "try DATE": {
        "postgres": "CASE WHEN CAST(x AS TEXT) ~ '^ *[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}' THEN CAST(x AS DATE) END"
    },
    "Split": {"postgres": "string_to_array(x, y)", "spark": "split(x, y)"},
    "RegexpExtract": {"postgres": "coalesce((regexp_match(x, y))[z], '')"},
    "Round": {"postgres": "CAST(round(CAST(x AS NUMERIC), y) AS DOUBLE PRECISION)"},
    "Year": {"postgres": "CAST(extract(year FROM x) AS INT)"},
    "Month": {"postgres": "CAST(extract(month FROM x) AS INT)"},
    "Day": {"postgres": "CAST(extract(day FROM x) AS INT)"},
}


def normalize(tree: exp.Expr) -> None:
    """Rewrite, in place, into forms that mean the same on every engine."""
    for window in list(tree.find_all(exp.Window)):
        _sum_from_the_top(window)
    for node in reversed(list(tree.walk(bfs=False))):
        if isinstance(node, exp.Div):
            # The macros guard their divisions and give each a DOUBLE, so nothing needs adding.
            node.set("typed", True)
            node.set("safe", False)
        elif isinstance(node, exp.Literal) and not node.is_string and "." in node.name and "e" not in node.name.lower():
            node.set("this", f"{node.name}e0")  # Spark takes 0.5 for a DECIMAL, and rounds what it divides.
        elif isinstance(node, exp.Window) and node.alias and isinstance(node.parent, _ARITHMETIC):
            node.replace(exp.Paren(this=node.copy()))  # Spark reads `OVER w - x` as a window named w-x.
        elif type(node) is exp.Concat:
            node.replace(exp.ConcatWs(expressions=[exp.Literal.string(""), *node.expressions], coalesce=True))
        elif isinstance(node, exp.ArrayContains) and isinstance(node.this, exp.Array) and node.this.expressions:
            put(node, node.expression.isin(*node.this.expressions))


def _sum_from_the_top(window: exp.Window) -> None:
    """PostgreSQL and Spark start a frame that shrinks afresh for each row; the same frame reversed only grows."""
    spec = window.args.get("spec")
    if not (spec and spec.args["start"] == "CURRENT ROW" and str(spec.args.get("end")).upper() == "UNBOUNDED"):
        return
    select = window.find_ancestor(exp.Select)
    assert select
    is_named = window.arg_key == "windows"
    users = [user for user in select.find_all(exp.Window) if user.alias == window.name] if is_named else [window]
    if all(isinstance(user.this, exp.Sum | exp.Count | exp.Min | exp.Max) for user in users):
        reverse = {"start": "UNBOUNDED", "start_side": "PRECEDING", "end": "CURRENT ROW"}
        spec.replace(exp.WindowSpec(kind=spec.args["kind"], **reverse))
        for term in window.args["order"].expressions:
            term.set("desc", not term.args.get("desc"))
            term.set("nulls_first", not term.args.get("nulls_first"))


def adapt(node: exp.Expr, dialect: str) -> exp.Expr:
    """One node as an engine needs it; its children are left alone."""
    if isinstance(node, exp.CTE) and dialect not in ("duckdb", "postgres"):
        node.set("materialized", None)
    if isinstance(node, exp.Struct) and dialect == "postgres":
        # A row without a declared type has no field names.
        pairs = [part for field in node.expressions for part in (exp.Literal.string(field.name), field.expression)]
        return exp.Anonymous(this="jsonb_build_object", expressions=pairs)
    if isinstance(node, exp.Explode) and isinstance(node.this, exp.GenerateSeries) and dialect == "postgres":
        return node.this
    if is_fail(node):
        operation, operands = "fail", node.expressions
    elif isinstance(node, exp.TryCast):
        operation, operands = f"try {node.to.this.name}", [node.this]
    elif isinstance(node, exp.Round):
        operation, operands = "Round", [node.this, node.args.get("decimals") or exp.Literal.number(0)]
    else:
        operation, operands = type(node).__name__, [node.args.get(name) for name in ("this", "expression", "group")]
    spellings = _SPELLINGS.get(operation, {})
    if sql := spellings.get(dialect) or spellings.get("*"):
        return substitute(_template(sql, dialect), {name: x for name, x in zip("xyz", operands, strict=False) if x})
    return node


@cache
def _template(sql: str, dialect: str) -> exp.Expr:
    return parse_in_dialect(sql, dialect=dialect)


def bottom_up(tree: exp.Expr, rewrite: Callable[[exp.Expr], exp.Expr]) -> None:
    for node in reversed(list(tree.walk(bfs=False))):
        if (new := rewrite(node)) is not node:
            node.replace(new)


def render(tree: exp.Expr, dialect: str) -> str:
    normalize(tree)
    bottom_up(tree, lambda node: adapt(node, dialect))
    if dialect in ("spark", "databricks"):
        shorten_chains(tree, lambda stage: laid_out(stage, dialect))
    return laid_out(tree, dialect)


def laid_out(tree: exp.Expr, dialect: str) -> str:
    """Indented SQL, with each short expression on one line: sqlglot alone breaks at every bracket."""
    level = ErrorLevel.RAISE if dialect in TESTED else ErrorLevel.IGNORE
    holder = exp.Tuple(expressions=[tree])
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, _ONE_LINE_IF_SHORT) and not node.find(exp.Query, exp.Explode):
            sql = node.sql(dialect, unsupported_level=level)
            if (len(sql) <= _WIDTH or not node.find(exp.Case, exp.ConcatWs)) and "\n" not in sql:
                node.replace(exp.Var(this=sql))
                continue
        waiting.extend(node.iter_expressions())
    shortened: exp.Expr = holder.expressions[0]
    return shortened.sql(dialect, pretty=True, max_text_width=_WIDTH, unsupported_level=level)
