//! Archives, model descriptions, binaries and sources, whole and broken.

use crate::support::{Desk, TestFmu, assert_near, files_below, zip};

fn assert_decays(desk: &Desk, fmu: &str) {
    assert_near(desk.run(&format!("simulate {fmu}")).exits(0).last("y"), (-1_f64).exp(), 1e-9);
}

#[test]
fn names_from_windows_are_normalised_and_links_inside_are_followed() {
    let (desk, fmu) = (Desk::new(), TestFmu::default());
    desk.write(
        "m.fmu",
        zip([
            ("./modelDescription.xml", fmu.description()),
            ("sources\\real.c", fmu.source()),
            ("sources/model.c", "->real.c".into()),
        ]),
    );
    assert_decays(&desk, "m.fmu");
}

#[test]
fn no_entry_or_link_leaves_the_folder() {
    let (desk, fmu) = (Desk::new(), TestFmu::default());
    for (name, content) in [
        ("../out.txt", ""),
        ("a\\..\\..\\out.txt", ""),
        ("/out.txt", ""),
        ("C:\\out.txt", ""),
        ("resources/up", "->../.."),
        ("resources/root", "->/etc"),
    ] {
        desk.write(
            "m.fmu",
            zip([
                ("modelDescription.xml", fmu.description()),
                ("sources/model.c", fmu.source()),
                (name, content.into()),
            ]),
        );
        desk.run("simulate m.fmu").exits(2).says("leads outside the FMU");
        assert_eq!(files_below(&desk.path("")), [desk.path("m.fmu")]);
    }
    desk.write("m.fmu", zip([("modelDescription.xml", fmu.description().replace("model.c", "../../model.c"))]));
    desk.run("simulate m.fmu").exits(2).says("leads outside the FMU");
    #[cfg(unix)]
    {
        fmu.write(&desk, "folder");
        std::os::unix::fs::symlink(desk.path("m.fmu"), desk.path("folder/link")).unwrap();
        desk.run("simulate folder").exits(2).says("`link` leads outside the FMU");
    }
}

#[test]
fn an_untidy_description_is_read() {
    let desk = TestFmu::default().on_desk();
    let untidy = (desk.read("m/modelDescription.xml").replace("modelName=", r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" author="R&D é" modelName="#))
        .replace("StepSize=\"true\"", "Stepsize=\"1\" canRunAsynchronuosly=\"0\"")
        .replace("stepSize=\"0.1\"", "stepSize=\" 0.3 \"")
        .replace("<ModelVariables>", "<VendorAnnotations><Tool><ModelVariables><ScalarVariable/></ModelVariables></Tool></VendorAnnotations><ModelVariables>");
    desk.write("m/modelDescription.xml", untidy.chars().map(|c| c as u8).collect::<Vec<_>>());
    assert_decays(&desk, "m");
    desk.write("m/modelDescription.xml", format!("\u{feff}{untidy}"));
    assert_decays(&desk, "m");
}

#[test]
fn one_bad_byte_in_a_description_leaves_its_names_whole() {
    let desk = TestFmu::default().on_desk();
    let description = desk.read("m/modelDescription.xml").replace(r#"name="y""#, r#"name="größe""#);
    let (before, after) = description.split_once(r#"unit="m""#).unwrap();
    desk.write("m/modelDescription.xml", [before.as_bytes(), b"unit=\"\xb5m\"", after.as_bytes()].concat());
    assert_near(desk.run("simulate m").exits(0).last("größe"), (-1_f64).exp(), 1e-9);
}

#[test]
fn what_cannot_be_used_says_why() {
    let (desk, fmu) = (Desk::new(), TestFmu::default());
    let description = fmu.description();
    for (entries, cause) in [
        (
            vec![("modelDescription.xml", description.replace("\"2.0\"", "\"1.0\""))],
            "export it again as an FMI 2.0 or 3.0",
        ),
        (vec![("modelDescription.xml", description[..400].into())], "modelDescription.xml is faulty at line"),
        (vec![("plant/modelDescription.xml", description.clone())], "it is in `plant/`"),
        (
            vec![("modelDescription.xml", description.clone()), ("binaries/other64/test.bin", String::new())],
            "binaries for `other64`, and no sources",
        ),
        (vec![("modelDescription.xml", description.clone()), ("sources/model.c", "#error no luck".into())], "no luck"),
    ] {
        desk.write("m.fmu", zip(entries));
        desk.run("simulate m.fmu").exits(2).says(cause);
    }
    desk.finish(desk.command("simulate m.fmu").env("CC", "no-such-compiler")).exits(2).says("install a C compiler");
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn a_library_that_another_needs_is_found_beside_it_or_named() {
    let desk = TestFmu { globals: "double gain(void);", evaluate: "v[Y] *= gain();", ..TestFmu::default() }.on_desk();
    desk.write("m/binaries/linux64/gain.c", "double gain(void) { return 1; }");
    let build = format!(
        "cc -shared -fPIC -Wl,-soname,libgain.so gain.c -o libgain.so && cc -shared -fPIC -I'{}/fmus/runtime' ../../sources/model.c -L. -lgain -lm -o test.so",
        crate::support::REPOSITORY
    );
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &build])
            .current_dir(desk.path("m/binaries/linux64"))
            .status()
            .unwrap()
            .success()
    );
    assert_decays(&desk, "m");

    for file in files_below(&desk.path("m")) {
        let name = file.strip_prefix(desk.path("m")).unwrap().to_str().unwrap();
        let extra = if name.ends_with("libgain.so") { &b"another build"[..] } else { &[] };
        desk.write(&format!("other/{name}"), [&std::fs::read(&file).unwrap(), extra].concat());
    }
    desk.write("s.toml", "step = 1\nhorizon = 1\n[models]\na = 'm'\nb = 'other'");
    desk.run("simulate s.toml").exits(2).says("each ship a different `libgain.so`");

    std::fs::remove_file(desk.path("m/binaries/linux64/libgain.so")).unwrap();
    desk.run("simulate m")
        .exits(2)
        .says("libgain.so: cannot open shared object file")
        .says("binaries for `linux64`")
        .says("also has sources");
}

#[test]
fn a_build_description_gives_files_folders_and_definitions() {
    let desk = TestFmu {
        version: 3,
        globals: "#include <fmi3_gain.h>",
        evaluate: "v[Y] *= gain() * SCALE;",
        ..TestFmu::default()
    }
    .on_desk();
    desk.write("m/sources/inc/fmi3_gain.h", "double gain(void);");
    desk.write("m/sources/-gain.c", "#include \"fmi3PlatformTypes.h\"\nfmi3Float64 gain(void) { return 0.25; }");
    let more = r#"<SourceFile name="-gain.c"/><IncludeDirectory name="inc"/><PreprocessorDefinition name="SCALE" value="4"/></SourceFileSet>"#;
    desk.edit("m/sources/buildDescription.xml", "</SourceFileSet>", more);
    let other = r#"<fmiBuildDescription><BuildConfiguration platform="abacus"><SourceFileSet><SourceFile name="no.c"/></SourceFileSet></BuildConfiguration>"#;
    desk.edit("m/sources/buildDescription.xml", "<fmiBuildDescription>", other);
    assert_decays(&desk, "m");
}

#[test]
fn sources_are_compiled_once_and_again_when_they_change() {
    let desk = TestFmu::default().on_desk();
    let last = || desk.finish(desk.command("simulate m").env("FMUREACH_CACHE", desk.path("cache"))).exits(0).last("y");
    let (first, second) = (last(), last());
    assert_eq!((first, files_below(&desk.path("cache")).len()), (second, 1));
    desk.edit("m/sources/model.c", "v[Y] = v[X]", "v[Y] = 2 * v[X]");
    assert_eq!(
        (last(), files_below(&desk.path("cache")).len(), files_below(&desk.path("m")).len()),
        (2.0 * first, 2, 2)
    );
}

/// An archive whose central directory claims this size for every entry.
fn claiming(mut archive: Vec<u8>, size: u32) -> Vec<u8> {
    for at in (0..archive.len() - 28).filter(|&at| archive[at..].starts_with(b"PK\x01\x02")).collect::<Vec<_>>() {
        archive[at + 24..at + 28].copy_from_slice(&size.to_le_bytes());
    }
    archive
}

#[test]
fn each_limit_gives_a_clear_refusal_in_little_memory() {
    let (desk, description) = (Desk::new(), TestFmu::default().description());
    let described = |text: String| zip([("modelDescription.xml", text)]);
    let huge_array = r#"<Float64 name="a" valueReference="9"><Dimension start="4000000000"/><Dimension start="4000000000"/></Float64></ModelVariables>"#;
    for (archive, limit) in [
        (claiming(zip([("modelDescription.xml", ""), ("a", "")]), 4_000_000_000), "more than 4 GB"),
        (claiming(described(description.clone()), 1 << 30), "larger than 256 MB"),
        (claiming(described(description.clone()), 10), "not a whole zip archive"),
        (zip((0..100_001).map(|index| (format!("{index}"), "->x"))), "more than 100000 entries"),
        (described(description.replace("<ModelVariables>", &"<a>".repeat(1_000_000))), "nested more than 256 deep"),
        (described(description.replace("</ModelVariables>", huge_array)), "more than 10000000 elements"),
    ] {
        desk.write("m.fmu", archive);
        let mut command = desk.command("simulate m.fmu");
        if cfg!(target_os = "linux") {
            command = std::process::Command::new("sh");
            command
                .args(["-c", "ulimit -v 400000 && exec \"$0\" simulate m.fmu", env!("CARGO_BIN_EXE_fmureach")])
                .current_dir(desk.path(""));
        }
        desk.finish(&mut command).exits(2).says(limit);
    }
}
