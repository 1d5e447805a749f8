import pytest

# It has no examples, and imports an optional package.
collect_ignore = ["core/cofield/linalg/cholmod.py"]


@pytest.fixture(autouse=True)
def examples_write_to_a_temporary_folder(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
