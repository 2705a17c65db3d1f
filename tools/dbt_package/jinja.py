"""Pieces of a macro's syntax tree as Jinja."""

import json
import re
from collections.abc import Collection, Mapping
from itertools import takewhile

import duckdb
from sqlglot import exp

from lifesql._compiler.definitions import definition, is_scalar_call, put, substitute
from lifesql._compiler.dialects import TESTED, adapt, bottom_up, laid_out, normalize
from lifesql._compiler.folding import fold, is_constant, marked

_OPERATORS = {exp.EQ: "==", exp.NEQ: "!=", exp.And: "and", exp.Or: "or", exp.Is: "is"}
_TYPES = {exp.DType.DOUBLE: "{{ sql.double }}", exp.DType.TEXT: "{{ sql.text }}", exp.DType.VARCHAR: "{{ sql.text }}"}
# These are written one way that all three engines accept, though sqlglot prefers another for some.
_AS_IN_POSTGRES = (exp.StrPosition, exp.Trim, exp.Substring, exp.Left, exp.Right, exp.Lower)
_CAN_DIFFER = (exp.Func, exp.Bracket, exp.Interval, exp.DataType, exp.IntDiv, exp.NullSafeEQ, exp.NullSafeNEQ)
_tags: list[str] = []


def value(node: exp.Expr) -> str:
    """An expression of options, as one that Jinja works out."""
    if isinstance(node, exp.Column):
        return node.name
    if isinstance(node, exp.Literal):
        return json.dumps(node.name) if node.is_string else node.name
    if isinstance(node, exp.Null | exp.Boolean):
        return node.sql().lower().replace("null", "none")
    if isinstance(node, exp.Cast):
        return value(node.this)
    if isinstance(node, exp.Array):
        return f"[{', '.join(map(value, node.expressions))}]"
    if isinstance(node, exp.Bracket):
        return f"({value(node.this)} or [])[{int(node.expressions[0].name) - 1}] | default(none)"
    if isinstance(node, exp.In):
        return f"{value(node.this)} in [{', '.join(map(value, node.expressions))}]"
    if isinstance(node, exp.Paren | exp.Not):
        return f"{'not ' * isinstance(node, exp.Not)}({value(node.this)})"
    if isinstance(node, exp.Case):
        tests = [(value(branch.this), value(branch.args["true"])) for branch in node.args["ifs"]]
        default = value(node.args.get("default") or exp.null())
        if node.this:
            return f"{{{', '.join(f'{test}: {then}' for test, then in tests)}}}.get({value(node.this)}, {default})"
        return f"({''.join(f'{then} if {test} else ' for test, then in tests)}{default})"
    if operator := _OPERATORS.get(type(node)):  # type: ignore[arg-type]
        return f"{value(node.this)} {operator} {value(node.expression)}"
    raise ValueError(f"{node.sql()} has no Jinja form: pass a stage parameters and literals")


def sql(tree: exp.Expr, options: Collection[str] = (), expressions: Collection[str] = ()) -> str:
    """SQL for all three engines at once. Options come from engine.sql's _sql(); `expressions` hold SQL text."""
    holder = exp.Tuple(expressions=[tree.copy()])
    variables = {name: f"sql.{name}" for name in options} | {name: name for name in expressions}
    while call := next(filter(is_scalar_call, holder.find_all(exp.Anonymous, bfs=False)), None):
        if call.name == "_is_key":
            call.replace(_tag(f"{{{{ {value(call.expressions[0])} in keys | map('lower') | list }}}}"))
        elif text := _simple_argument(call, variables):
            call.replace(_tag(f"{{{{ {text} }}}}"))
        else:
            put(call, substitute(definition(call.name).body, definition(call.name).bind(call)))
    for array in holder.find_all(exp.Array):
        if is_constant(array):
            marked(array)
    fold(duckdb.default_connection(), holder)
    normalize(holder)
    for column in list(holder.find_all(exp.Column)):
        if column.sql() in variables:
            _read_variable(column, variables[column.name])
    bottom_up(holder, _for_every_engine)
    return _with_tags(laid_out(holder.expressions[0].pop(), "duckdb"))


def _tag(jinja: str) -> exp.Column:
    """A plain name that stands for Jinja until the SQL is written, so that no dialect quotes or splits it."""
    if jinja not in _tags:
        _tags.append(jinja)
    return exp.column(f"jinja_{_tags.index(jinja):04}".ljust(min(len(jinja), 40), "_"))


def _with_tags(text: str) -> str:
    return re.sub(r"(\{?)jinja_(\d+)_*", lambda tag: "{ " * len(tag[1]) + _with_tags(_tags[int(tag[2])]), text)


def _simple_argument(node: exp.Expr, variables: Mapping[str, str]) -> str | None:
    """Jinja for a name, a plain literal or a scalar macro of those. Anything else reads better written out."""
    # Lists of ages are left out: they must stay Jinja values, for _read_variable to look into.
    if isinstance(node, exp.Column) and not node.name.startswith("jinja_") and not node.name.endswith("ages"):
        return variables.get(node.sql()) or json.dumps(node.sql())
    if isinstance(node, exp.Literal) and re.fullmatch(r"[\w ]+", node.name):
        return json.dumps(node.sql())
    if not is_scalar_call(node):
        return None
    arguments = [_simple_argument(argument, variables) for argument in definition(node.name).bind(node).values()]
    return f"lifesql.{node.name}({', '.join(map(str, arguments))})" if all(arguments) else None


def _read_variable(column: exp.Column, variable: str) -> None:
    """Engines count list items from 0 or 1, so Jinja looks into lists."""
    name, parent = column.name, column.parent
    if isinstance(parent, exp.Bracket) and column.arg_key == "this":
        parent.replace(_tag(f"{{{{ lifesql._literal({value(parent)}, 'DOUBLE') }}}}"))
    elif isinstance(parent, exp.Length):
        parent.replace(_tag(f"{{{{ 'NULL' if {name} is none else {name} | length }}}}"))
    else:
        column.replace(_tag(f"{{{{ {variable} }}}}"))


def _for_every_engine(node: exp.Expr) -> exp.Expr:
    if (
        isinstance(node, exp.DataType)
        and node.this in _TYPES
        and not isinstance(node.parent, exp.TryCast | exp.DataType)
    ):
        return exp.DataType(this=exp.DType.USERDEFINED, kind=_tag(_TYPES[node.this]).name)
    if node.is_string and re.search(r"['\\]", node.name):
        return _tag(f"{{{{ lifesql._literal({json.dumps(node.name)}) }}}}")
    if isinstance(node, exp.Ordered):
        direction = " DESC" if node.args.get("desc") else ""
        nulls = "FIRST" if node.args.get("nulls_first") else "LAST"
        return exp.Var(this=f"{node.this.sql('duckdb')}{direction} NULLS {nulls}")
    if isinstance(node, _AS_IN_POSTGRES):
        return _tag(node.sql("postgres"))
    is_read_by_parent = isinstance(node, exp.GenerateSeries) or isinstance(node.parent, exp.TryCast | exp.DataType)
    if isinstance(node, exp.DataType | exp.GenerateSeries) and is_read_by_parent:
        return node
    if not isinstance(node, _CAN_DIFFER) or isinstance(node, exp.Case | exp.If | exp.Connector):
        return node
    texts = [adapt(node.copy(), dialect).sql(dialect) for dialect in TESTED]
    return node if len(set(texts)) == 1 else _tag(_branches(texts))


def _branches(texts: list[str]) -> str:
    """Each engine's text under an if, less the start and the end that they share."""
    words = [re.findall(r"\w+|.", text) for text in texts]
    start = _shared_start(words)
    end = _shared_start([each[len(start) :][::-1] for each in words])[::-1]
    duck, postgres, spark = ("".join(each[len(start) : len(each) - len(end)]) for each in words)
    others = [(engine, text) for engine, text in (("postgres", postgres), ("spark", spark)) if text != duck]
    chosen = "{% el".join(f"if sql.engine == '{engine}' %}}{text}" for engine, text in others)
    otherwise = f"{{% else %}}{duck}" if duck else ""
    return f"{''.join(start)}{{% {chosen}{otherwise}{{% endif %}}{''.join(end)}"


def _shared_start(lists: list[list[str]]) -> list[str]:
    return [words[0] for words in takewhile(lambda words: len(set(words)) == 1, zip(*lists, strict=False))]
