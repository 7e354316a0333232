//! Small FMUs on the examples' runtime, each with one defect or feature.

use std::io::Write;

use super::Desk;

/// By default: `x' = u - k·x` from `x = 1`, with `k = 1`, `u = 0`, and the output `y = x`.
///
/// Its fields are pieces of C and XML. `SPARE` and `EXTRA` are free places in `v`.
#[derive(Clone)]
pub struct TestFmu {
    pub version: u8,
    pub interfaces: &'static [&'static str],
    /// Attributes of each interface.
    pub attributes: &'static str,
    pub variables: &'static str,
    pub types: &'static str,
    /// Attributes of the output `y` in the model structure.
    pub dependencies: &'static str,
    pub globals: &'static str,
    /// Runs after the default equations.
    pub evaluate: &'static str,
    /// Runs at each `moment` of the model `m`, and may return a status.
    pub hook: &'static str,
    /// The body of `update`, in a model with one event indicator, `v[Z]`.
    pub update: &'static str,
}

impl Default for TestFmu {
    fn default() -> Self {
        let (variables, types, globals, evaluate, hook) = Default::default();
        let (interfaces, attributes) =
            (&["CoSimulation", "ModelExchange"], r#"canHandleVariableCommunicationStepSize="true""#);
        Self {
            version: 2,
            interfaces,
            attributes,
            variables,
            types,
            dependencies: r#"dependencies="""#,
            globals,
            evaluate,
            hook,
            update: "",
        }
    }
}

impl TestFmu {
    pub fn with_hook(hook: &'static str) -> Self {
        Self { hook, ..Self::default() }
    }

    pub fn source(&self) -> String {
        let Self { globals, evaluate, hook, update, .. } = self;
        format!(
            "#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>
            enum {{ X, DER_X, Z, U, K, Y, SPARE, EXTRA, VALUES = 64 }};\n#define STATES 1\n#define INDICATORS 1\n#define MAX_STEP 0.01
            #define HOOK(m, moment) hook(m, moment)\nstatic int hook(void *model, int moment);\n{globals}
            static void start(double *v) {{ v[X] = v[K] = 1; }}
            static void evaluate(double *v, double time) {{ v[DER_X] = v[U] - v[K] * v[X]; v[Y] = v[X]; v[Z] = 1; {evaluate} }}
            static double update(double *v, double time) {{ {update} return INFINITY; }}\n#include \"fmureach_runtime.h\"
            static int hook(void *model, int moment) {{ Model *m = model; double *v = m->v; {hook} return OK; }}\n"
        )
    }

    pub fn description(&self) -> String {
        let Self { version, attributes, variables, types, dependencies, .. } = self;
        let sources = if *version == 2 { r#"<SourceFiles><File name="model.c"/></SourceFiles>"# } else { "" };
        let interfaces: String = self
            .interfaces
            .iter()
            .map(|name| format!(r#"<{name} modelIdentifier="test" {attributes}>{sources}</{name}>"#))
            .collect();
        let real = |name: &str, reference: u8, role: &str, rest: &str| match version {
            2 => format!(
                r#"<ScalarVariable name="{name}" valueReference="{reference}" {role}><Real {rest}/></ScalarVariable>"#
            ),
            _ => format!(r#"<Float64 name="{name}" valueReference="{reference}" {role} {rest}/>"#),
        };
        let own = [
            real("x", 0, r#"causality="output" initial="exact""#, r#"start="1" unit="m""#),
            real("der(x)", 1, "", ""),
            real("z", 2, "", ""),
            real("u", 3, r#"causality="input""#, r#"start="0""#),
            real("k", 4, r#"causality="parameter" variability="tunable""#, r#"start="1""#),
            real("y", 5, r#"causality="output""#, ""),
        ];
        let structure = match version {
            2 => format!(
                r#"<Outputs><Unknown index="1" dependencies=""/><Unknown index="6" {dependencies}/></Outputs><Derivatives><Unknown index="2"/></Derivatives>"#
            ),
            _ => format!(
                r#"<Output valueReference="5" {dependencies}/><ContinuousStateDerivative valueReference="1"/><EventIndicator valueReference="2"/>"#
            ),
        };
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?><fmiModelDescription fmiVersion="{version}.0" modelName="test" guid="0" numberOfEventIndicators="1">
            {interfaces}<TypeDefinitions>{types}</TypeDefinitions><DefaultExperiment stopTime="1" stepSize="0.1"/>
            <ModelVariables>{}{variables}</ModelVariables><ModelStructure>{structure}</ModelStructure></fmiModelDescription>"#,
            own.concat()
        )
    }

    /// Writes it as an unpacked folder.
    pub fn write(&self, desk: &Desk, name: &str) {
        desk.write(&format!("{name}/modelDescription.xml"), self.description());
        desk.write(&format!("{name}/sources/model.c"), self.source());
        if self.version == 3 {
            let build = r#"<fmiBuildDescription><BuildConfiguration modelIdentifier="test"><SourceFileSet><SourceFile name="model.c"/></SourceFileSet></BuildConfiguration></fmiBuildDescription>"#;
            desk.write(&format!("{name}/sources/buildDescription.xml"), build);
        }
    }

    /// A desk that has it as `m`.
    pub fn on_desk(&self) -> Desk {
        let desk = Desk::new();
        self.write(&desk, "m");
        desk
    }
}

/// An archive with these entries. Content that starts with `->` makes a link.
pub fn zip<B: AsRef<[u8]>>(entries: impl IntoIterator<Item = (impl AsRef<str>, B)>) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default();
    for (name, content) in entries {
        match content.as_ref().strip_prefix(b"->") {
            Some(target) => writer.add_symlink(name.as_ref(), String::from_utf8_lossy(target), options).unwrap(),
            None => {
                writer.start_file(name.as_ref(), options).unwrap();
                writer.write_all(content.as_ref()).unwrap();
            }
        }
    }
    writer.finish().unwrap().into_inner()
}
