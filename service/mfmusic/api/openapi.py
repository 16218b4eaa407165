"""`python -m mfmusic.api.openapi`, in the root of a checkout, rewrites openapi/openapi.json."""

import json
from pathlib import Path

from mfmusic.api.app import create_app
from mfmusic.settings import Settings


def main() -> None:
    path = Path("openapi", "openapi.json")
    if not path.parent.is_dir():
        raise SystemExit("there is no openapi/ here; run this in the root of a checkout")
    document = create_app(Settings()).openapi()
    path.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8", newline="\n")
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
