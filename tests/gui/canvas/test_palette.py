import myoflow
from myoflow import Block, Input, Output, Param
from myoflow.engine import registry

BOTH = """\
myoflow: 1
rate: 1000 Hz
inputs: {x: mV}
blocks:
  mine: {type: butterworth, in: x}
  part: {type: subgraph, file: parts/envelope.yaml, in: x}
outputs: {y: part}
"""


class Butterworth(Block):
    signal = Input()
    y = Output()
    poles = Param("How many", default=2)

    def step(self):
        self.y = self.signal


def test_a_users_block_hides_the_librarys_except_in_a_shipped_file(editor, monkeypatch):
    monkeypatch.setattr(registry, "_types", dict(registry.block_types()))
    myoflow.register(Butterworth)
    palette = editor.open(BOTH).window.palette_panel
    palette.refill()

    def seen(name):
        editor.scene.select([name])
        offered = {s.title: s.group for s in palette.tree.stencils if s.kind == "butterworth"}
        return offered, editor.scene.diagram.nodes[name].inputs[0].port

    assert seen("mine") == ({"butterworth": "Your blocks"}, "signal")
    assert "poles" in editor.fields
    editor.document.enter(("part",))
    inner = next(n for n, e in editor.document.viewed.blocks.items() if e["type"] == "butterworth")
    filters = dict.fromkeys(("butterworth", "lowpass", "highpass", "bandpass"), "Filters")
    assert seen(inner) == (filters, "in")
    assert "cutoff" in editor.fields and "poles" not in editor.fields
