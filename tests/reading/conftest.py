"""Every table written out in these tests is synthetic."""

import pytest

from lifesql import LifesqlError
from lifesql._reading import ReadOptions, read_input


class Reader:
    """Reads text, bytes or paths, as a run does: inside a transaction that must stay usable."""

    def __init__(self, con, folder):
        self.con, self.folder = con, folder
        con.begin()

    def save(self, content, name="table.csv"):
        if not isinstance(content, str | bytes):
            return content
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def __call__(self, content, role=None, **options):
        paths = content if isinstance(content, list) else [self.save(content)]
        self.input = read_input(
            self.con, list(map(str, paths)), name="_read", role=role, options=ReadOptions(**options)
        )
        result = self.con.execute("FROM _read ORDER BY ALL")
        self.columns = [column[0] for column in result.description]
        self.notices = "\n".join(notice.detail for notice in self.input.notices)
        return result.fetchall()

    def refusal(self, content, role=None, **options):
        with pytest.raises(LifesqlError) as refused:
            self(content, role, **options)
        assert "\n" not in str(refused.value)
        return str(refused.value)


@pytest.fixture
def read(con, tmp_path):
    return Reader(con, tmp_path)
