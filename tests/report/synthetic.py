"""Synthetic tables, and a way to read a report without a browser."""

import json
import re

import pandas as pd

ABRIDGED = [0, 1, *range(5, 90, 5)]
AWKWARD = ["</script><b>x", 'O\'Brien "North"', "<!--<script>", "a\\b.c[0] ${x} $vega", "constructor", "Ærø"]


def constant_rate(mx=0.04, ages=ABRIDGED, **keys):
    return pd.DataFrame({**keys, "age": ages, "deaths": 10_000 * mx, "exposure": 10_000})


def content_of(path):
    page = path.read_text(encoding="utf-8")
    return json.loads(re.search(r'<script id="content" type="application/json">(.*?)</script>', page)[1])


def charts_of(path):
    return {chart["name"]: chart for subject in content_of(path)["subjects"] for chart in subject["charts"]}
