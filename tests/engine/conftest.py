import textwrap

import pytest

import myoflow


@pytest.fixture
def write(tmp_path):
    """Write a graph file under the usual two header lines, and return its path."""

    def write(body, name="graph.yaml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        text = "myoflow: 1\nrate: 1000 Hz\n" + textwrap.dedent(body).lstrip("\n")
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def build(write):
    return lambda body, **options: myoflow.load(write(body), **options)


@pytest.fixture
def refusal(build):
    """The message with which a graph is refused."""

    def refusal(body, **options):
        with pytest.raises(myoflow.Error) as caught:
            build(body, **options)
        return str(caught.value)

    return refusal


@pytest.fixture(params=[False, True], ids=["compiled", "interpreted"])
def interpret(request):
    return request.param
