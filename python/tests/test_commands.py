import importlib.util
import json
import pickle
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import fmureach
import mass_spring
import numpy
import pytest
from fmureach import _options


def test_a_real_openmodelica_fmu_is_safe_above_its_peak_and_unsafe_below(spring):
    result = fmureach.verify(spring("above.toml", 1.05))
    assert (
        result and result.verdict == "safe" and result.fields == json.loads((result.folder / "result.json").read_text())
    )
    assert result.requirements[0].margin.observed == pytest.approx(0.05 * mass_spring.PEAK, abs=1e-3)
    assert result.tube["x1_hi"].max() >= mass_spring.PEAK - 1e-4 and not result.out_of_time
    result = fmureach.verify(spring("below.toml", 0.99), seed=3)
    assert not result and (result.verdict, result.seed) == ("unsafe", 3)
    assert result.run()["x1"].max() > 0.99 * mass_spring.PEAK and "counterexample:" in str(result)


def test_each_result_keeps_its_own_tubes_runs_and_report(braking):
    speeds = numpy.array([15.0, 30.0])
    slow, fast = [fmureach.verify(braking(speed)) for speed in speeds]
    assert (slow.verdict, fast.verdict, fast.counterexample.initial.v) == ("safe", "unsafe", 30)
    assert slow.envelope["sy_hi"].max() == pytest.approx(15**2 / 12, abs=0.01)
    assert slow.run("stops")["sy"].max() == pytest.approx(15**2 / 12, abs=0.01)
    assert slow.timeline["time"].max() == 8 and set(slow.tube["mode"]) == {"default"}
    assert "at most 1%" in slow._repr_html_() and "<script" not in slow._repr_html_()
    assert [bool(own) for own in pickle.loads(pickle.dumps(fast)).requirements] == [False, True]


def test_nothing_unsafe_is_true(spring, desk):
    assert not all(fmureach.verify([spring("s.toml", 0.9)]))
    with pytest.raises(TypeError):
        all(fmureach.verify("s.toml"))
    result = fmureach.verify("aeb.toml")
    (desk / "aeb.toml").write_text((desk / "aeb.toml").read_text().replace("lead.v = 0", "lead.v = 1"))
    with pytest.raises(fmureach.Error, match="has changed"):
        result.run()


def test_tables_are_data_frames_only_with_pandas():
    run = fmureach.simulate("vehicle.fmu", start_values={"v": 10, "accel": -2}, stop_time=2, output=["v", "sy"])
    assert isinstance(run, numpy.ndarray) == (importlib.util.find_spec("pandas") is None)
    assert numpy.allclose(run["sy"], 10 * run["time"] - run["time"] ** 2) and run["v"].dtype == float


def test_inputs_come_from_a_table():
    ramp = {"accel": [0, 2], "time": [0, 2]}
    array = numpy.array([(0, 0), (2, 2)], dtype=[("time", float), ("accel", float)])
    for table in [ramp, array, {"accel": [0, 2], "Time": numpy.array([0, 2 * 10**9], dtype="timedelta64[ns]")}]:
        run = fmureach.simulate("vehicle.fmu", input=table, stop_time=2, output_interval=0.001)
        assert run["v"].max() == pytest.approx(1 + 2**2 / 2, abs=0.01)
    for table in [[1, 2], {"accel": [0, 1], "steer": [0, 0]}]:
        with pytest.raises(fmureach.InputError, match="no table"):
            fmureach.simulate("vehicle.fmu", input=table)


def test_a_folder_gives_a_suite_and_a_bad_file_loses_no_other(desk, spring):
    spring("below.toml", 0.9)
    suite = fmureach.verify(".")
    assert [own.verdict for own in suite] == ["safe", "unsafe"] and suite["aeb"] and suite.exit_code == 1
    assert not suite and suite.verdict == "unsafe" and len(suite[0].tube) > 100
    fmureach.verify("aeb.toml", seed=1)
    with pytest.raises(fmureach.Error, match="no longer this result's"):
        _ = suite[0].tube
    (desk / "typo.toml").write_text("fmu = 'vehicle.fmu'\nstep = 0.1\nhorizn = 1\n")
    with pytest.raises(fmureach.InputError, match="horizn") as caught:
        fmureach.verify(desk)
    error = caught.value
    assert (error.file, error.line, len(error.suite)) == (desk / "typo.toml", 3, 2) and "horizon" in error.cure


def test_a_regression_does_not_pass(braking):
    fmureach.verify(braking(15), out="before")
    result = fmureach.verify(braking(20), baseline=Path("before"))
    assert result.verdict == "safe" and not result and "regression" in str(result)
    assert "regression" in result._repr_html_().split("<iframe")[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"sed": 1}, "`sed`.*\n.*`seed`"), ({"risk": 2}, "`risk`.*between 0 and 1"), ({"fmu": {"no": "x"}}, "named `no`")],
)
def test_a_bad_option_is_named(options, words):
    with pytest.raises(fmureach.InputError, match=words):
        fmureach.verify("aeb.toml", **options)


def test_the_typed_options_are_the_programs():
    for command, typed, others in [
        ("verify", _options.VerifyOptions, {"json"}),
        ("region", _options.RegionOptions, {"json", "over"}),
        ("probability", _options.RunOptions, {"json"}),
        ("inspect", _options.InspectOptions, {"json", "start_value"}),
        ("simulate", _options.SimulateOptions, {"start_value", "input_file", "output_file", "output_variable"}),
    ]:
        text = subprocess.check_output([sys.executable, "-m", "fmureach", command, "-h"], text=True)
        flags = {flag.replace("-", "_") for flag in re.findall(r"^  (?:-\w,|   ) --([\w-]+)", text, re.MULTILINE)}
        assert flags - {"help"} == set(typed.__annotations__) | others


def test_maps_probabilities_and_inspections(braking):
    region = fmureach.region(braking(30), over="v")
    assert 23.6 < region.safe[0].v[1] < 24 < region.unsafe[0].v[0] and "iframe" in region._repr_html_()
    low, high = fmureach.probability(braking(30), max_simulations=2000).requirements[0].interval
    assert low < (30 - 24) / (30 - 10) < high
    assert [own.name for own in fmureach.inspect("vehicle.fmu", filter="accel").variables] == ["accel"]


def test_a_crash_is_a_verdict_or_an_exception(braking, faulty):
    scenario = braking(fmu=faulty("if (time > 0.5) __builtin_trap();"))
    result = fmureach.verify(scenario)
    assert not result and result.verdict == "error" and "crashed" in result.failure.message
    for call in [
        fmureach.simulate,
        fmureach.probability,
        lambda own: fmureach.region(own, "v"),
        lambda _: result.run(),
    ]:
        with pytest.raises(fmureach.ModelError, match="crashed"):
            call(scenario)


def test_warnings_point_at_the_caller(braking):
    with pytest.warns(fmureach.FmureachWarning, match="nothing uses") as caught:
        fmureach.verify(braking(uncertain={"idle": [0, 1]}))
    assert caught[0].filename == __file__


def test_text_stays_text(desk, braking):
    name = "-<b>&é'"
    (desk / "vehicle.fmu").rename(desk / "--a b.fmu")
    result = fmureach.verify(braking(name=name, fmu="--a b.fmu", modes={"=1": {"steer": 0}}))
    assert result.name == name and set(result.tube["mode"]) == {"=1"} and "<b>" not in result._repr_html_()
    assert fmureach.inspect("--a b.fmu", no_probes=True).name == "vehicle"


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="it finds the workers in /proc")
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_the_workers_end_with_python(desk, braking, faulty, monkeypatch, sent):
    def has_workers():
        return subprocess.run(["pgrep", "-f", f"__worker {desk}"], capture_output=True).returncode == 0

    def wait_until(condition):
        assert any(condition() or time.sleep(0.05) for _ in range(1200))

    monkeypatch.setenv("TMPDIR", str(desk))
    scenario = braking(fmu=faulty("for (volatile int forever = time > 0.5; forever;) {}"), analysis={"timeout": 600})
    code = "import fmureach, signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    python = subprocess.Popen([sys.executable, "-c", f"{code}; fmureach.verify({scenario})"], stderr=subprocess.PIPE)
    wait_until(has_workers)
    python.send_signal(sent)
    assert (b"KeyboardInterrupt" in python.communicate()[1]) == (sent == signal.SIGINT)
    wait_until(lambda: not has_workers() and not list(desk.glob("fmureach-run-*")))


def test_the_examples_in_the_docs_run():
    pages = [Path(__file__).parents[2] / name for name in ["README.md", "docs/python.md"]]
    for page in pages:
        text, names = page.read_text(), {}
        for title, body in re.findall(r'```toml title="(.*?)"\n(.*?)```', text, re.DOTALL):
            Path(title).write_text(body)
        blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
        assert blocks
        for block in blocks:
            exec(block, names)
