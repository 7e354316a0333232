import tomli_w


def test_nothing_is_collected_unless_asked_for(pytester):
    pytester.runpytest().assert_outcomes()
    pytester.makepyprojecttoml("[tool.pytest.ini_options]\nfmureach = true")
    pytester.runpytest().assert_outcomes(passed=2)


def test_a_real_fmu_passes_or_fails_with_its_counterexample(pytester, spring):
    run = pytester.runpytest("--fmureach", spring("above.toml", 1.05), spring("below.toml", 0.99))
    run.assert_outcomes(passed=1, failed=1)
    run.stdout.fnmatch_lines(["*counterexample:", "*start with _D_outputAlias_x2 = *", "Report: *below*report.html"])


def test_each_requirement_of_each_variant_is_a_test(pytester, desk, braking):
    (desk / "s.toml").write_text(tomli_w.dumps(braking(matrix={"initial": {"accel": [-6, -1]}})))
    run = pytester.runpytest("--fmureach", "s.toml", "-v")
    run.assert_outcomes(passed=3, failed=1)
    run.stdout.fnmatch_lines(["s.toml::stops?*accel=-1? FAILED*"])
    pytester.runpytest("--fmureach", "s.toml", "-k", "forwards").assert_outcomes(passed=2, deselected=2)


def test_unknown_a_crash_and_a_bad_option_fail(pytester, faulty):
    for option, words in [
        ("max_simulations=30", "*unknown*"),
        (f"fmu=vehicle={faulty('if (time > 0.5) __builtin_trap();')}", "*crashed*"),
        ("risk=2", "*between 0 and 1*"),
    ]:
        run = pytester.runpytest("--fmureach", "--fmureach-option", option)
        run.assert_outcomes(failed=2)
        run.stdout.fnmatch_lines([words])


def test_an_fmu_that_would_not_be_used_is_refused(pytester):
    run = pytester.runpytest("--fmureach", "--fmureach-option", "fmu=vehicel=vehicle.fmu")
    assert run.ret == 4 and "vehicel" in run.stderr.str()


def test_parts_and_other_tools_files_are_passed_over_but_no_broken_scenario(pytester, desk):
    (desk / "Cargo.toml").write_text("[package]\nname = 'a'")
    (desk / "part.toml").write_text("fmu = 'vehicle.fmu'\nstep = 0.1")
    (desk / "whole.toml").write_text("include = 'part.toml'\nhorizon = 1\n[[requirements]]\nalways = 'v < 9'")
    pytester.runpytest("--fmureach").assert_outcomes(passed=3)
    (desk / "syntax.toml").write_text("fmu = ")
    (desk / "bare.toml").write_text("include = 'part.toml'\nhorizon = 1")
    (desk / "twin.toml").write_text("name = 'aeb'\ninclude = 'whole.toml'")
    run = pytester.runpytest("--fmureach")
    run.assert_outcomes(passed=3, failed=3)
    run.stdout.fnmatch_lines(["*syntax.toml:1*", "*its name is also that of*"])


def test_processes_take_turns_at_one_folder_which_is_then_a_baseline(pytester, desk, braking):
    def write(speed):
        for name in "abc":
            (desk / f"{name}.toml").write_text(tomli_w.dumps(braking(speed)))

    write(15)
    (desk / "region.json").write_text("{}")
    pytester.runpytest_subprocess("--fmureach", "-n", "2", "--fmureach-option", "out=base").assert_outcomes(passed=8)
    write(20)
    pytester.runpytest("--fmureach", "--fmureach-option", "baseline=base").assert_outcomes(passed=5, failed=3)
