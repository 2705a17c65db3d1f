{# The counterpart of macros/engine/: what depends on the adapter, or on the columns of the user's table. #}

{% macro _engine() %}
    {%- set engine = {'databricks': 'spark'}.get(target.type, target.type) -%}
    {%- if engine not in ['duckdb', 'postgres', 'spark'] -%}
        {%- do exceptions.raise_compiler_error('lifesql: the ' ~ target.type ~ ' adapter is not supported; use duckdb, postgres or spark') -%}
    {%- endif -%}
    {%- do return(engine) -%}
{% endmacro %}

{% macro _double() %}
    {%- do return('DOUBLE PRECISION' if lifesql._engine() == 'postgres' else 'DOUBLE') -%}
{% endmacro %}

{% macro _text() %}
    {%- do return('STRING' if lifesql._engine() == 'spark' else 'TEXT') -%}
{% endmacro %}

{% macro _quote(name) %}
    {%- set mark = '`' if lifesql._engine() == 'spark' else '"' -%}
    {%- do return(mark ~ name.replace(mark, mark ~ mark) ~ mark) -%}
{% endmacro %}

{% macro _literal(value, null_type=none) %}
    {%- set engine = lifesql._engine() -%}
    {%- if value is none -%}
        {%- set types = {
            'DOUBLE': lifesql._double(), 'VARCHAR': lifesql._text(), 'DATE': 'DATE',
            'DOUBLE[]': 'ARRAY<DOUBLE>' if engine == 'spark' else lifesql._double() ~ '[]'} -%}
        {%- do return('CAST(NULL AS ' ~ types[null_type] ~ ')' if null_type else 'NULL') -%}
    {%- elif value is boolean or value is integer -%}
        {%- do return('(' ~ value ~ ')' if value < 0 else value | string | upper) -%}
    {%- elif value is number -%}
        {%- do return("CAST('" ~ value ~ "' AS " ~ lifesql._double() ~ ')') -%}
    {%- elif value is sequence and value is not string -%}
        {%- set items = [] -%}
        {%- for item in value %}{% do items.append(lifesql._literal(item)) %}{% endfor -%}
        {%- set array = ('ARRAY(%s)' if engine == 'spark' else 'ARRAY[%s]') % (items | join(', ')) -%}
        {%- do return(array if engine == 'spark' else 'CAST(' ~ array ~ ' AS ' ~ lifesql._double() ~ '[])') -%}
    {%- elif engine == 'spark' -%}
        {%- do return("'" ~ (value | string).replace('\\', '\\\\').replace("'", "\\'") ~ "'") -%}
    {%- endif -%}
    {%- do return("'" ~ (value | string).replace("'", "''") ~ "'") -%}
{% endmacro %}

{# What a generated macro's SQL needs: the engine, its types, and each option as a literal. #}
{% macro _sql(options={}) %}
    {%- set sql = {'engine': lifesql._engine(), 'double': lifesql._double(), 'text': lifesql._text()} -%}
    {%- for name, value in options.items() -%}
        {%- do sql.update({name: lifesql._literal(value, lifesql._option_types().get(name))}) -%}
    {%- endfor -%}
    {%- do return(sql) -%}
{% endmacro %}

{# Spark's analyser gives up on a long chain of CTEs, but takes a LATERAL subquery apart from the rest. #}
{% macro _stage() %}
    {%- if lifesql._engine() == 'spark' %}
SELECT _stage.* FROM (SELECT 1) AS _one_row, LATERAL ({{ caller() }}
) AS _stage
    {%- else %}{{ caller() }}{% endif -%}
{% endmacro %}

{# A user's table: its SQL, and its quoted columns by what they mean. Lx is nLx, not lx. #}
{% macro _table(relation, columns=none) %}
    {%- if relation is mapping and 'lifesql_columns' in relation.keys() -%}
        {%- do return(relation) -%}
    {%- endif -%}
    {%- if columns is none and execute -%}
        {%- set columns = [] if relation is string or relation.is_cte
            else adapter.get_columns_in_relation(relation) | map(attribute='name') | list -%}
        {%- if not columns -%}
            {%- do exceptions.raise_compiler_error('lifesql: cannot read the columns of ' ~ relation
                ~ '; build it first as a table or view, or list them in columns=[...]') -%}
        {%- endif -%}
    {%- endif -%}
    {%- set found = {} -%}
    {%- for column in columns or [] -%}
        {%- set meaning = 'nlx' if column == 'Lx' else column | lower -%}
        {%- if meaning in found -%}
            {%- do exceptions.raise_compiler_error('lifesql: two columns of ' ~ relation ~ ' mean ' ~ meaning
                ~ '; list those to read in columns=[...]') -%}
        {%- endif -%}
        {%- do found.update({meaning: lifesql._quote(column)}) -%}
    {%- endfor -%}
    {%- do return({'sql': relation | string, 'lifesql_columns': found}) -%}
{% endmacro %}

{% macro _refuse_clashes(keys, names, why) %}
    {%- if keys is string or keys is not sequence -%}
        {%- do exceptions.raise_compiler_error("lifesql: keys must be a list of column names, such as ['year', 'sex']") -%}
    {%- endif -%}
    {%- for key in keys if key | lower in names | map('lower') | list -%}
        {%- do exceptions.raise_compiler_error('lifesql: ' ~ key ~ ' ' ~ why
            ~ ', so it cannot be a key; take it out of keys, or rename the column') -%}
    {%- endfor -%}
{% endmacro %}

{% macro _table_id(table, keys) %}
    {%- set texts = [] -%}
    {%- for key in keys if execute -%}
        {%- if key | lower not in table.lifesql_columns -%}
            {%- do exceptions.raise_compiler_error('lifesql: the key ' ~ key ~ ' is no column of ' ~ table.sql
                ~ '; choose among ' ~ table.lifesql_columns | join(', ')) -%}
        {%- endif -%}
        {%- do texts.append(lifesql._key_text(lifesql._literal(key), table.lifesql_columns[key | lower])) -%}
    {%- endfor -%}
    {%- do return("CONCAT_WS(', ', " ~ texts | join(', ') ~ ')' if texts else "CAST('' AS " ~ lifesql._text() ~ ')') -%}
{% endmacro %}

{% macro _keyed(source, keys, numbers, others=[], fault=none) %}
{%- do lifesql._refuse_clashes(keys, numbers, 'is read as data') %}
{%- set table = lifesql._table(source) %}
{%- set column = table.lifesql_columns %}
SELECT
  {{ lifesql._table_id(table, keys) }} AS table_id,
  {%- for name in numbers %}
  {{ lifesql._number(column[name | lower]) if name | lower in column else lifesql._literal(none, 'DOUBLE') }} AS {{ name }},
  {%- endfor %}
  {%- for name in others %}
  {{ column.get(name | lower) or lifesql._literal(none, 'VARCHAR') }} AS {{ name }},
  {%- endfor %}
  COALESCE(
    {%- for name in numbers if name | lower in column %}
    {{ lifesql._unreadable(lifesql._literal(name), column[name | lower]) }},
    {%- endfor %}
    {{ lifesql._literal(none, 'VARCHAR') }}
  ) AS unreadable
FROM {{ table.sql }}
{%- if fault %}
WHERE (SELECT {{ lifesql._require('fault IS NULL', 'fault') }} FROM (SELECT {{ fault }} AS fault) AS _call)
{%- endif %}
{% endmacro %}

{% macro _with_keys(result, source, keys, columns) %}
{%- do lifesql._refuse_clashes(keys, columns, 'is a column of the result') %}
{%- set table = lifesql._table(source) %}
SELECT {% for key in keys %}key_{{ loop.index }} AS {{ lifesql._quote(key) }}, {% endfor %}{{ columns | join(', ') }}
FROM {{ result }}
{%- if keys %}
JOIN (
  SELECT DISTINCT
    {{ lifesql._table_id(table, keys) }} AS table_id
    {%- for key in keys %}, {{ table.lifesql_columns[key | lower] }} AS key_{{ loop.index }}{% endfor %}
  FROM {{ table.sql }}
) AS _key_values USING (table_id)
{%- endif %}
{% endmacro %}

{% macro _shared_keys(reference, keys) %}
    {%- set shared = [] -%}
    {%- set columns = lifesql._table(reference).lifesql_columns -%}
    {%- for key in keys if key | lower in columns %}{% do shared.append(key) %}{% endfor -%}
    {%- do return(shared) -%}
{% endmacro %}

{% macro _keyed_on_shared(reference, keys, numbers) %}
{{- lifesql._keyed(reference, lifesql._shared_keys(reference, keys), numbers) }}
{% endmacro %}

{% macro _shared_key_ids(source, reference, keys) %}
{%- set table = lifesql._table(source) %}
SELECT DISTINCT
  {{ lifesql._table_id(table, keys) }} AS table_id,
  {{ lifesql._table_id(table, lifesql._shared_keys(reference, keys)) }} AS reference_id
FROM {{ table.sql }}
{% endmacro %}
