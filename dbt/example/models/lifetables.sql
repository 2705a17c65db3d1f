{{ config(materialized='table') }}

{{ lifesql.lifetable(ref('austria_1992'), keys=['sex'], infant_rule='coale_demeny') }}
