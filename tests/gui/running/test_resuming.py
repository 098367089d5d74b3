import myoflow

GRAPH = """\
myoflow: 1
rate: 100 Hz
duration: 1 s
blocks:
  take: {type: pulse, period: 250 ms}
  mean: {type: event_mean, in: {in: 5, when: take}, count: 10}
outputs:
  level: mean
"""


def test_what_a_run_learned_is_saved_loaded_and_saved_again(bench, tmp_path):
    bench.open(GRAPH)
    bench.controls.speed.setCurrentText("Max")
    bench.answer_files_with(path := tmp_path / "person.yaml")
    for samples in (4, 8):
        bench.click("run")
        bench.until_over()
        bench.controls.parameters.save.trigger()
        assert myoflow.load(bench.path, path).run(ticks=1)["level"] == 5 * (samples + 1) / 10
        bench.controls.parameters.load.trigger()
