import json
import lzma
import pickle

import pytest
from numpy.testing import assert_allclose

from tests.stored.store import HERE, answers, versions


@pytest.mark.parametrize("record", sorted(HERE.glob("*.json")), ids=lambda path: path.stem)
def test_what_a_release_stored_opens_whole(record, tmp_path):
    if (needed := json.loads(record.read_text())) != versions():
        pytest.skip(f"pickles open only under the same dependencies: {needed}")
    with lzma.open(record.with_suffix(".pickle.xz")) as file:
        X, items = pickle.load(file)
    for name, (item, expected) in items.items():
        assert_allclose(answers(item, X), expected, rtol=1e-6, atol=1e-9, err_msg=name)
    items["study"][0].to_html(tmp_path / "report.html")
