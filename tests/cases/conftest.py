import pytest

from catwave.cases import load


@pytest.fixture
def signal():
    """The temperature feed of a granule, which may have either sign."""
    case = load("weisz-hicks")
    return lambda feed, **parameters: (
        case.replace(
            {"heat.feed": feed, "heat.initial": 1} | {f"parameters.{name}": value for name, value in parameters.items()}
        ).heat.feed
    )


@pytest.fixture
def load_text(tmp_path):
    def from_text(content, overrides=None):
        path = tmp_path / "case.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, overrides)

    return from_text


@pytest.fixture
def load_feed(tmp_path):
    """The temperature feed read from a file with this content."""

    def from_content(content, **options):
        path = tmp_path / "feed.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        feed = {key: value for key, value in ({"file": path, "column": "T"} | options).items() if value is not None}
        return load("schumann", {"heat.feed": feed}).heat.feed

    return from_content
