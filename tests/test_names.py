"""A name finds one thing in the package."""

import re
from collections import Counter


def test_no_two_classes_or_aliases_share_a_name(repository):
    sources = (path.read_text(encoding="utf-8") for path in (repository / "pitsim").rglob("*.py"))
    names = Counter(re.findall(r"^(?:class|type) (\w+)", "\n".join(sources), re.MULTILINE))
    assert names["Scenario"] == 1
    assert [name for name, count in names.items() if count > 1] == []
