//! FMUs that are compiled: build descriptions, languages, options, libraries and the cache.

use std::env::consts::{ARCH, OS};
use std::process::Command;

use crate::support::{Answer, Desk, TestFmu, assert_near, files_below};

/// The set that holds the model itself.
const MODEL: &str = r#"<SourceFileSet><SourceFile name="model.c"/></SourceFileSet>"#;

/// An FMU whose output is `gain() · exp(-t)`, with these further files in `sources`.
fn desk_with(files: &[(&str, &str)]) -> Desk {
    let globals = "#ifdef __cplusplus\n#error the model is C\n#endif\ndouble gain(void);";
    let desk = TestFmu { version: 3, globals, evaluate: "v[Y] *= gain();", ..TestFmu::default() }.on_desk();
    for (name, text) in files {
        desk.write(&format!("m/sources/{name}"), text);
    }
    desk
}

fn describe(desk: &Desk, configurations: &str) {
    desk.write(
        "m/sources/buildDescription.xml",
        format!("<fmiBuildDescription>{configurations}</fmiBuildDescription>"),
    );
}

/// One configuration, with the model and `more`.
fn build_with(desk: &Desk, more: &str) {
    describe(desk, &format!(r#"<BuildConfiguration modelIdentifier="test">{MODEL}{more}</BuildConfiguration>"#));
}

fn set(attributes: &str, files: &str, more: &str) -> String {
    let files: String = files.split(' ').map(|file| format!(r#"<SourceFile name="{file}"/>"#)).collect();
    format!("<SourceFileSet {attributes}>{files}{more}</SourceFileSet>")
}

fn define(name: &str, value: impl std::fmt::Display) -> String {
    format!(r#"<PreprocessorDefinition name="{name}" value="{value}"/>"#)
}

fn platform() -> String {
    format!("{ARCH}-{}", OS.replace("macos", "darwin"))
}

/// With a cache of the desk's own.
fn command(desk: &Desk) -> Command {
    let mut command = desk.command("simulate m");
    command.env("FMUREACH_CACHE", desk.path("cache"));
    command
}

fn simulate(desk: &Desk) -> Answer {
    desk.finish(&mut command(desk))
}

#[track_caller]
fn assert_gain(answer: Answer, gain: f64) {
    assert_near(answer.exits(0).last("y") / (-1_f64).exp(), gain, 1e-8 * gain.abs());
}

#[cfg(target_os = "linux")]
fn shell(desk: &Desk, line: &str) {
    assert!(Command::new("sh").args(["-c", line]).current_dir(desk.path("")).status().unwrap().success());
}

const GAIN: (&str, &str) = ("gain.c", "double gain(void) { return GAIN; }");

#[test]
fn definitions_and_folders_hold_for_their_own_set() {
    let desk = desk_with(&[
        ("gain.c", "#ifndef RATE\ndouble a(void), b(void); double gain(void) { return a() - b(); }\n#endif"),
        ("part.c", "#include <scale.h>\ndouble NAME(void) { return RATE * SCALE; }"),
        ("scale.h", "#define SCALE 0"),
        ("a/scale.h", "#define SCALE 10"),
        ("../resources/scale.h", "#define SCALE 2"),
    ]);
    let part = |name, rate, folder| {
        set(
            "",
            "part.c",
            &format!(r#"{}{}<IncludeDirectory name="{folder}"/>"#, define("NAME", name), define("RATE", rate)),
        )
    };
    let twice = set("", "gain.c ./gain.c", "").repeat(2);
    build_with(&desk, &[part("a", 3, "a"), part("b", 1, "../resources"), twice].concat());
    assert_gain(simulate(&desk), 28.0);
}

#[test]
fn the_configuration_for_this_platform_and_compiler_wins_in_any_order() {
    let desk = desk_with(&[GAIN]);
    let one = |attributes: &str, compiler: &str, gain: u8| {
        let set = set(compiler, "gain.c", &define("GAIN", gain));
        format!("<BuildConfiguration {attributes}>{MODEL}{set}</BuildConfiguration>")
    };
    let here = format!(r#"modelIdentifier="test" platform="{}""#, platform());
    let fallback = one(r#"modelIdentifier="test""#, "", 1);
    let abacus = one(r#"modelIdentifier="test" platform="abacus""#, "", 2);
    let other_model = one(&here.replace("test", "other"), "", 3);
    let (visual, gnu) = (one(&here, r#"compiler="VisualC""#, 4), one(&here, r#"compiler="gcc""#, 5));
    for (worse, better, gain) in
        [(&abacus, &fallback, 1), (&other_model, &fallback, 1), (&fallback, &gnu, 5), (&visual, &gnu, 5)]
    {
        for both in [format!("{worse}{better}"), format!("{better}{worse}")] {
            describe(&desk, &both);
            assert_gain(simulate(&desk), gain.into());
        }
    }
    describe(&desk, &other_model);
    assert_gain(simulate(&desk), 3.0);
    describe(&desk, &(other_model.clone() + &other_model.replace("other", "third")));
    simulate(&desk).exits(2).says("is for the modelIdentifier `other`, `third`, not `test`");
    describe(&desk, &abacus);
    simulate(&desk).exits(2).says("its build description is for `abacus`");
}

#[test]
fn each_file_is_compiled_in_its_own_language_and_standard() {
    let cpp = "#include <string>\nextern \"C\" double gain() { return std::stod(std::to_string(__cplusplus)); }";
    let desk =
        desk_with(&[("cpp.c", cpp), ("cpp.cpp", cpp), ("c.c", "double gain(void) { return __STDC_VERSION__; }")]);
    for (attributes, file, gain) in [
        (r#"language="C99""#, "c.c", 199901),
        (r#"language="C99" compilerOptions="-std=c11 -std=c++14""#, "c.c", 201112),
        (r#"language="C++11""#, "cpp.c", 201103),
        (r#"language="C99" compilerOptions="/std:c++14""#, "cpp.cpp", 201402),
    ] {
        build_with(&desk, &set(attributes, file, ""));
        assert_gain(simulate(&desk), gain.into());
    }
}

#[test]
fn sources_that_belie_their_description_still_build() {
    let desk = desk_with(&[
        ("newer.c", "double gain(void) { int sum = 0; for (int i = 0; i < 3; i++) sum += i; return sum; }"),
        ("plain.c", "double gain(void) { int class = 3; return class; }"),
    ]);
    for (language, file) in [("C89", "newer.c"), ("C++11", "plain.c"), ("Esperanto", "plain.c")] {
        build_with(&desk, &set(&format!(r#"language="{language}""#), file, ""));
        assert_gain(simulate(&desk), 3.0);
    }
}

#[test]
fn options_that_change_meaning_are_honoured() {
    let gain = "#include <one.h>\n#ifndef GONE\n
        double gain(void) { return A + B + C + ONE + FORCED + sizeof TEXT + ((char)200 > 0 ? 1000 : 0); }\n#endif";
    let desk = desk_with(&[
        ("gain.c", gain),
        ("my folder/one.h", "#define ONE 1"),
        ("my folder/forced.h", "#define FORCED 100"),
        ("more", "-Wp,-DC=30"),
    ]);
    for options in [
        r#"-O3 -DA=10 -D B=20 @more -UGONE -I"my folder" -I/nowhere -include forced.h -DTEXT=\"abc\" -funsigned-char"#,
        r#"/W4 /DA=10 /D B#20 /DC=30 /U GONE /I ".\my folder" /FI"my folder/forced.h" /DTEXT=\"abc\" /J"#,
    ] {
        build_with(&desk, &set(&format!("compilerOptions='{options}'"), "gain.c", &define("GONE", 1)));
        assert_gain(simulate(&desk), 1165.0);
    }
}

#[test]
fn no_option_makes_the_compiler_write_or_run_anything() {
    let desk = desk_with(&[GAIN]);
    let mark = desk.path("mark").display().to_string();
    let options = format!("-o {mark} -MD -MF {mark} -Wp,-MD,{mark} -Wl,-Map={mark} -fplugin=./no.so -wrapper false");
    desk.write("m/sources/more", format!("{options} @more"));
    build_with(&desk, &set(&format!("compilerOptions='{options} @more -DGAIN=2'"), "gain.c", ""));
    assert_gain(simulate(&desk), 2.0);
    build_with(&desk, &set("", "gain.c", &define("@fmu/sources/more", 1)));
    simulate(&desk).exits(2).says("does not start with the name of a macro");
    desk.write(&format!("m/binaries/{}/libscript.a", platform()), "INPUT(other.o)");
    for library in [r#"name="script""#, r#"name="@more" external="true""#] {
        build_with(&desk, &format!("{}<Library {library}/>", set("", "gain.c", &define("GAIN", 2))));
        simulate(&desk).exits(2).says("is listed as a library but is not one");
    }
    assert!(!desk.path("mark").exists());
}

#[test]
fn no_listed_source_is_silently_dropped() {
    let gain = "double gain(void) { return\n#include \"table.dat\"\n; }";
    let desk = desk_with(&[("gain.c", gain), ("table.dat", "7"), ("gain.h", ""), ("solver.f90", "")]);
    build_with(&desk, &set("", "gain.c gain.h absent.h table.dat", ""));
    assert_gain(simulate(&desk), 7.0);
    for (attributes, files, cause) in [
        ("", "gain.c absent.c", "`sources/absent.c` is missing"),
        ("", "gain.c solver.f90", "`sources/solver.f90` is neither C nor C++"),
        ("compilerOptions='/Zp1'", "gain.c", "they ask for `/Zp1`"),
    ] {
        build_with(&desk, &set(attributes, files, ""));
        simulate(&desk).exits(2).says(cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn shipped_and_external_libraries_are_linked() {
    let desk = desk_with(&[]);
    desk.write("a.c", "double b(void); double gain(void) { return 2 * b(); }");
    desk.write("b.c", "double c(void), d(void); double b(void) { return 3 * c() * d(); }");
    desk.write("c.c", "double c(void) { return 5; }");
    desk.write("d.c", "double d(void) { return 7; }");
    let folder = format!("m/binaries/{}", platform());
    shell(
        &desk,
        &format!(
            "mkdir -p {folder} lib && cc -fPIC -c a.c b.c d.c && ar rc {folder}/liba.a a.o && ar rc {folder}/b.a b.o &&
            cc -shared -fPIC c.c -o {folder}/libsea.so && ar rc lib/libdee.a d.o"
        ),
    );
    let libraries = r#"<Library name="b.a"/><Library name="a"/><Library name="sea"/><Library name="m"/>
        <Library name="dee" external="true"/>"#;
    build_with(&desk, libraries);
    simulate(&desk).exits(2).says("install the libraries that it needs").says("`dee`");
    let with_path = || desk.finish(command(&desk).env("LIBRARY_PATH", desk.path("lib")));
    assert_gain(with_path(), 210.0);
    assert_gain(with_path(), 210.0);
    desk.edit("d.c", "7", "11");
    shell(&desk, "cc -fPIC -c d.c && ar rc lib/libdee.a d.o");
    assert_gain(with_path(), 330.0);
    build_with(&desk, r#"<Library name="absent"/>"#);
    simulate(&desk).exits(2).says("the listed library `absent` is not in");
}

#[test]
fn the_cache_sees_a_header_change_in_the_fmu_or_outside() {
    let gain = "#include \"../resources/inner.h\"\n#include <outer.h>\ndouble gain(void) { return INNER * OUTER; }";
    let desk = desk_with(&[("gain.c", gain), ("../resources/inner.h", "#define INNER 1")]);
    build_with(&desk, &set("", "gain.c", ""));
    let with_path = |folders: &[&str]| {
        let path = std::env::join_paths(folders.iter().map(|folder| desk.path(folder))).unwrap();
        desk.finish(command(&desk).env("CPATH", path))
    };
    desk.write("the #2/outer.h", "#define OUTER 1");
    assert_gain(with_path(&["first", "the #2"]), 1.0);
    assert_eq!(files_below(&desk.path("cache")).len(), 1);
    desk.edit("m/resources/inner.h", "1", "2");
    assert_gain(with_path(&["first", "the #2"]), 2.0);
    desk.edit("the #2/outer.h", "1", "3");
    assert_gain(with_path(&["first", "the #2"]), 6.0);
    desk.write("first/outer.h", "#define OUTER 5");
    assert_gain(with_path(&["first", "the #2"]), 10.0);
    assert_gain(with_path(&["the #2", "first"]), 6.0);
}

#[cfg(target_os = "linux")]
#[test]
fn the_cache_is_used_until_the_compiler_changes_or_an_entry_is_damaged() {
    let desk = desk_with(&[GAIN]);
    build_with(&desk, &set("", "gain.c", ""));
    let [log, version] = ["log", "version"].map(|name| desk.path(name).display().to_string());
    let wrapper = format!(
        "#!/bin/sh\n[ \"$1\" = --version ] && exec cat '{version}'\necho \"$@\" >> '{log}'\nexec cc -DGAIN=1 \"$@\"\n"
    );
    desk.write("wrapper.txt", wrapper);
    desk.write("version", "1");
    shell(&desk, "install wrapper.txt wrapper");
    let builds_after_run = |gain| {
        assert_gain(desk.finish(command(&desk).env("CC", "./wrapper")), gain);
        desk.read("log").matches("gain.c").count()
    };
    assert_eq!([builds_after_run(1.0), builds_after_run(1.0)], [1, 1]);
    shell(&desk, "truncate --size=-1 cache/*");
    assert_eq!(builds_after_run(1.0), 2);
    desk.write("version", "2");
    assert_eq!(builds_after_run(1.0), 3);
    shell(&desk, "sed -i s/GAIN=1/GAIN=20/ wrapper");
    assert_eq!([builds_after_run(20.0), builds_after_run(20.0)], [4, 4]);
}
