"""One macro as a Jinja macro."""

import re
from textwrap import indent

from sqlglot import exp

from lifesql._compiler import TABLE_ARGUMENTS, scalar_argument, table_query
from lifesql._compiler.definitions import Definition, definition
from lifesql._compiler.flattening import macro_call, only_reads_a_table
from lifesql._compiler.keys import UserTable
from tools.dbt_package import jinja


def scalar_macro(called: Definition) -> str:
    """Its arguments are SQL expressions."""
    casts = {name: jinja.sql(scalar_argument(name, exp.column(name)), expressions=[name]) for name in called.defaults}
    preamble = [f"{{%- set {name} %}}{cast}{{% endset -%}}" for name, cast in casts.items()]
    text = jinja.sql(called.body, expressions=called.defaults)
    if not isinstance(called.body, exp.Case | exp.Cast | exp.Coalesce | exp.Concat | exp.Paren):
        text = f"({text})"
    return _macro(called, list(called.defaults), [] if called.name.startswith("_") else preamble, text)


def table_macro(called: Definition) -> str:
    template = _Template(called)
    body = template.query(called.body.copy())
    parameters, preamble = _parameters(called), template.preamble
    if called.name.startswith("_") and len(list(called.body.find_all(exp.CTE))) >= 3:
        body = f"{{%- call lifesql._stage() %}}\n{body}\n{{%- endcall %}}"
    if not called.name.startswith("_"):
        parameters.append("columns=none")
        preamble.insert(0, "{%- set source = lifesql._table(source, columns) %}")
    return _macro(called, parameters, preamble, body)


def data_test(problems: Definition) -> str:
    parameters = [*_parameters(problems)[1:-1], "columns=none"]
    arguments = ", ".join(f"{name}={name}" for name, *_ in (parameter.split("=") for parameter in parameters))
    return (
        "{# Fails with a row for each error that lifetable would meet in the model, under the same options. #}\n"
        f"{{% test valid_lifetable_input(model, {', '.join(parameters)}) %}}\n"
        f"SELECT *\nFROM ({{{{ lifesql.lifetable_problems(model, {arguments}) }}}}) AS _problems\n"
        "WHERE severity = 'error'\n{% endtest %}"
    )


def _parameters(called: Definition) -> list[str]:
    """Jinja wants a default for every parameter after the first that has one."""
    parameters: list[str] = []
    for name, default in called.defaults.items():
        follows_a_default = bool(parameters) and "=" in parameters[-1]
        parameters.append(f"{name}={jinja.value(default or exp.null())}" if default or follows_a_default else name)
    return parameters


def _macro(called: Definition, parameters: list[str], preamble: list[str], body: str) -> str:
    header = called.header.partition("Example:")[0].strip()
    lines = [f"{{# {indent(header, '   ').strip()} #}}"] if header else []
    trim = "" if called.is_table else "-"
    lines.append(f"{{% macro {called.name}({', '.join(parameters)}) {trim}%}}")
    text = "\n".join([*preamble, body])
    if re.search(r"\bsql\.", text):
        used = ", ".join(f"'{name}': {name}" for name in called.defaults if re.search(rf"\bsql\.{name}\b", text))
        lines.append(f"{{%- set sql = lifesql._sql({f'{{{used}}}' if used else ''}) {trim}%}}")
    return "\n".join([*lines, text, "{%- endmacro %}"])


class _Template:
    def __init__(self, called: Definition) -> None:
        self._called = called
        self.preamble: list[str] = []

    def query(self, select: exp.Expr) -> str:
        ctes: list[exp.CTE] = select.args["with_"].pop().expressions if select.args.get("with_") else []
        conditions = _conditions(ctes, select)
        parts = []
        for cte in ctes:
            stored = "{{ '' if sql.engine == 'spark' else 'MATERIALIZED ' }}" if cte.args.get("materialized") else ""
            parts.append(f"{cte.args['alias'].sql()} AS {stored}(\n{indent(self._select(cte.this), '  ')}\n)")
        last = self._select(select)
        if ctes and last.startswith("{{") and "_with_keys" not in last:  # A stage may start with a WITH of its own.
            last = f"SELECT * FROM ({last}) AS _last_stage"
        if any(conditions.values()):
            self.preamble.append("{%- set comma = joiner(',') %}")
            for index, cte in enumerate(ctes):
                parts[index] = f"{{{{ comma() }}}} {parts[index]}"
                if condition := conditions[cte.alias]:
                    parts[index] = f"{{%- if {condition} %}}\n{parts[index]}\n{{%- endif %}}"
            return "\n".join(["WITH", *parts, last])
        return (f"WITH {', '.join(parts)}\n" if parts else "") + last

    def _select(self, select: exp.Expr) -> str:
        tables = list(select.find_all(exp.Table))
        if only_reads_a_table(select) and (call := macro_call(tables[0])):
            return self._call(call)
        for table in tables:
            if call := macro_call(table):
                table.set("this", exp.Var(this=f"({self._call(call)})"))
                table.set("alias", table.args.get("alias") or exp.TableAlias(this=exp.to_identifier(call.name)))
            elif isinstance(table.this, exp.Anonymous):
                table.set("this", exp.Var(this=f"{{{{ {jinja.value(table.this.expressions[0])} }}}}"))
        return jinja.sql(select, self._called.defaults)

    def _call(self, call: exp.Expr) -> str:
        stage = definition(call.name)
        arguments = []
        for name, argument in stage.bind(call).items():
            if name == "fault" and not isinstance(argument, exp.Null | exp.Column):
                name = f"fault_{len(self.preamble) + 1}"
                self.preamble.append(
                    f"{{%- set {name} %}}\n{jinja.sql(argument, self._called.defaults)}\n{{%- endset %}}"
                )
                arguments.append(name)
            else:
                arguments.append(jinja.value(argument))
        if stage.name == "_with_keys":
            arguments.append(repr(_result_columns(self._called)).replace("'", '"'))
        return f"{{{{ lifesql.{stage.name}({', '.join(arguments)}) }}}}"


def _conditions(ctes: list[exp.CTE], select: exp.Expr) -> dict[str, str]:
    """When each CTE is read, as a Jinja test. Empty for always, and for a CTE with several readers."""
    readers = [(select, "")]
    conditions = {}
    for cte in reversed(ctes):
        ways = []
        for reader, condition in readers:
            for table in reader.find_all(exp.Table):
                names = [node for node in table.find_all(exp.Literal, exp.Identifier) if node.name == cte.alias]
                choice = names and table.this.find(exp.Case) if not macro_call(table) else None
                test = f'{jinja.value(choice)} == "{cte.alias}"' if choice else ""
                if choice and choice.this and names[0].arg_key == "true" and len(names) == 1 and names[0].parent:
                    test = f"{jinja.value(choice.this)} == {jinja.value(names[0].parent.this)}"
                ways += [" and ".join(filter(None, (condition and f"({condition})", test)))] if names else []
        conditions[cte.alias] = ways[0] if len(ways) == 1 else ""
        readers.append((cte.this, conditions[cte.alias]))
    return conditions


def _result_columns(called: Definition) -> list[str]:
    """Found by compiling a call. The numbers stand in for options that have no default."""
    required = [name for name, default in called.defaults.items() if default is None and name != "source"]
    options = {name: "source" if name in TABLE_ARGUMENTS else [0] if name == "ages" else 1 for name in required}
    return table_query(called, UserTable("source", ["age"], "duckdb"), [], options, check_options=False).named_selects
