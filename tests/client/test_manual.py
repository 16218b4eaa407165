import re
from pathlib import Path

import numpy as np

MANUAL = Path(__file__).parents[2] / "docs" / "client.md"


def test_the_examples_run_in_order_and_find_the_bodies(service_url, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL):
        exec(block.replace("http://127.0.0.1:8000", service_url), names)
    found = sorted(names["results"][0].positions.tolist())
    np.testing.assert_allclose(found, sorted(names["bodies"].tolist()), atol=1e-4)
    np.testing.assert_array_equal(np.load("I1.npy"), names["image"])
    assert "music.hankel_bound" in capsys.readouterr().out
