import pytest

from etiqueta.formats import ReadOptions, read_documents, write_documents


class Files:
    """Reads text or bytes as a file, and writes documents to one."""

    def __init__(self, folder):
        self.folder = folder

    def put(self, content, name="input.txt"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def read(self, content, name="input.txt", *, labelled=False, on_error=None, **options):
        path = self.put(content, name)
        return list(
            read_documents(path, ReadOptions(**options), labelled=labelled, on_error=on_error)
        )

    def write(self, documents, format, **options):
        write_documents(documents, self.folder / "output", format, **options)
        return (self.folder / "output").read_bytes().decode()

    def round_trip(self, documents, format, **options):
        write_documents(documents, self.folder / "output", format)
        return list(read_documents(self.folder / "output", ReadOptions(format=format, **options)))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return Files(tmp_path_factory.mktemp("files"))
