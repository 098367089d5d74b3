DOUBTFUL = """\
myoflow: 1
rate: 1000 Hz
duration: 1 s
blocks:
  effort: {type: sine, frequency: 1 Hz, amplitude: 50 %}
  strong: {type: compare, in: effort, threshold: 0.2}
outputs: {strong: strong}
"""


def test_a_doubt_is_listed_as_a_warning_and_goes_with_its_cure(editor):
    listed = editor.open(DOUBTFUL).window.workspace.problems
    assert listed.isVisible() and not editor.document.problems
    assert listed.item(0).text().startswith("Warning: block 'strong': 0.2 has no unit")
    listed.itemClicked.emit(listed.item(0))
    editor.fill("threshold", "20 %")
    assert not listed.isVisible()
