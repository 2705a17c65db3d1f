"""Paths and helpers that tests share."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "data"
SHARED = ROOT.parent / "shared"
REAL = SHARED / "real"
REFERENCE = SHARED / "reference"
