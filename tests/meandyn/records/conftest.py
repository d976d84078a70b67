import pytest

from meandyn import load_scenario
from tests.meandyn.records.files import durations_in


@pytest.fixture
def log(tmp_path):
    def read(content, saved_as="utf-8", **options):
        (tmp_path / "log.csv").write_bytes(content.encode(saved_as))
        return durations_in(tmp_path / "log.csv", **options)

    return read


@pytest.fixture
def with_parts(tmp_path):
    def load(sheet, more="", encoding="utf-8", beside=""):
        (tmp_path / "sheets").mkdir(exist_ok=True)
        (tmp_path / "sheets/parts.csv").write_bytes(sheet.encode(encoding))
        (tmp_path / "s.toml").write_text(
            f'units = 3\nparts_file = {{ path = "sheets/parts.csv"{beside} }}\ncrews.shop.size = 1\n{more}',
            encoding="utf-8",
        )
        return load_scenario(tmp_path / "s.toml")

    return load
