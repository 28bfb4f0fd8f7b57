"""Where the checkout and the real recordings lie."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("SLIPWATCH_DATA") or ROOT.parent / "shared" / "data")
