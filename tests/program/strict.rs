//! An FMU that refuses every call outside the standard's state machines. See `fixtures/strict.c` for its equations.

use crate::support::{Answer, Desk, assert_near};

#[derive(Clone, Copy, Debug)]
struct Strict {
    version: u8,
    interface: &'static str,
    /// Whether it has clocks, and event mode with early return in co-simulation.
    has_clocks: bool,
}

fn all() -> impl Iterator<Item = Strict> {
    let kinds = [(2, false), (3, false), (3, true)].into_iter();
    kinds.flat_map(|(version, has_clocks)| ["cs", "me"].map(|interface| Strict { version, interface, has_clocks }))
}

const CLOCKS: &str = r#"<Int32 name="size" valueReference="9" causality="structuralParameter" variability="fixed" start="1"/>
    <Clock name="periodic" valueReference="10" causality="input" intervalVariability="constant" intervalDecimal="0.25"/>
    <Clock name="trigger" valueReference="11" causality="input" intervalVariability="triggered"/>
    <Float64 name="held" valueReference="12" causality="output" variability="discrete" clocks="10"/>
    <Float64 name="pulses" valueReference="13" causality="output" variability="discrete" clocks="11"/>"#;

impl Strict {
    fn description(self) -> String {
        let variables = [
            ("x", "Real", r#"causality="output" initial="exact""#, r#"start="1""#),
            ("der(x)", "Real", "", r#"derivative="1""#),
            ("u", "Real", r#"causality="input""#, r#"start="0""#),
            ("k", "Real", r#"causality="parameter" variability="tunable""#, r#"start="1""#),
            ("n", "Integer", r#"causality="input" variability="discrete""#, r#"start="0""#),
            ("y", "Real", r#"causality="output""#, ""),
            ("wraps", "Integer", r#"causality="output" variability="discrete""#, ""),
            ("z", "Real", "", ""),
        ];
        let variable = |((name, kind, role, rest), at): ((&str, &str, &str, &str), u8)| match (self.version, kind) {
            (2, _) => {
                format!(
                    r#"<ScalarVariable name="{name}" valueReference="{at}" {role}><{kind} {rest}/></ScalarVariable>"#
                )
            }
            (_, "Real") => format!(r#"<Float64 name="{name}" valueReference="{at}" {role} {rest}/>"#),
            _ => format!(r#"<Int32 name="{name}" valueReference="{at}" {role} {rest}/>"#),
        };
        let variables: String = variables.into_iter().zip(1..).map(variable).collect();
        let outputs = [(1, ""), (6, "3"), (7, "")];
        let unknowns =
            |tag: &str| outputs.map(|(at, needs)| format!(r#"<{tag}="{at}" dependencies="{needs}"/>"#)).concat();
        let structure = match self.version {
            2 => {
                let unknowns = unknowns("Unknown index");
                format!(
                    r#"<Outputs>{unknowns}</Outputs><Derivatives><Unknown index="2"/></Derivatives><InitialUnknowns>{unknowns}</InitialUnknowns>"#
                )
            }
            _ => {
                unknowns("Output valueReference")
                    + r#"<ContinuousStateDerivative valueReference="2"/><EventIndicator valueReference="8"/>"#
                    + &unknowns("InitialUnknown valueReference")
            }
        };
        let (version, events, clocks) = (self.version, self.has_clocks, if self.has_clocks { CLOCKS } else { "" });
        let sources = r#"<SourceFiles><File name="model.c"/></SourceFiles>"#;
        format!(
            r#"<fmiModelDescription fmiVersion="{version}.0" modelName="strict" guid="0" numberOfEventIndicators="1">
            <ModelExchange modelIdentifier="strict" needsCompletedIntegratorStep="true">{sources}</ModelExchange>
            <CoSimulation modelIdentifier="strict" canHandleVariableCommunicationStepSize="true" hasEventMode="{events}" mightReturnEarlyFromDoStep="{events}">{sources}</CoSimulation>
            <ModelVariables>{variables}{clocks}</ModelVariables><ModelStructure>{structure}</ModelStructure></fmiModelDescription>"#
        )
    }

    fn on_desk(self) -> Desk {
        let (desk, version, clocks) = (Desk::new(), self.version, u8::from(self.has_clocks));
        let source = include_str!("../fixtures/strict.c");
        let choices = format!("#define VERSION {version}\n#define CLOCKS {clocks}\n#define EVENT_MODE {clocks}\n");
        desk.write("m/modelDescription.xml", self.description());
        desk.write("m/sources/model.c", choices + source);
        let build = r#"<fmiBuildDescription><BuildConfiguration modelIdentifier="strict"><SourceFileSet><SourceFile name="model.c"/></SourceFileSet></BuildConfiguration></fmiBuildDescription>"#;
        desk.write("m/sources/buildDescription.xml", build);
        desk
    }

    /// `a` changes an input of each kind and a parameter at a switch. `b` counts the wraps of `a`, and `c` passes on its `y`.
    fn scenario(self, options: &str) -> String {
        let model = |name| format!("[models.{name}]\nfmu = 'm'\ninterface = '{}'\n{options}\n", self.interface);
        let (idle, ticks) = match self.has_clocks {
            true => {
                ("a.size = 3\na.trigger = false\nb.trigger = false\nc.trigger = false", "a.trigger = { every = 0.3 }")
            }
            false => ("", ""),
        };
        format!(
            "step = 0.1\nhorizon = 1\n{}[initial]\na.x = [1.9, 2.1]\nb.k = 0\nc.k = 0\n{idle}
            [modes.slow]\na.u = 1\n[modes.fast]\na.u = 0.5\na.n = 1\na.k = 2\n{ticks}
            [graph]\nedges = [{{ from = 'slow', to = 'fast', dwell = [0.41, 0.47] }}]
            [connections]\nc.u = 'b.y'\nb.u = 'a.x'\nb.n = 'a.wraps'
            [[requirements]]\nalways = 'a.x + a.wraps < 7 and c.y < 9'\n",
            ["a", "b", "c"].map(model).concat()
        )
    }
}

/// The answer, and the calls that were refused.
fn run(desk: &Desk, line: &str) -> (Answer, Vec<String>) {
    desk.write("refused.txt", "");
    let answer = desk.finish(desk.command(line).env("STRICT_LOG", desk.path("refused.txt")));
    (answer, desk.read("refused.txt").lines().map(String::from).collect())
}

/// All that `a.x` gains by 1 s with a switch at `dwell`: at rate 1, at 2 from 0.35 s, and at 5 from the switch.
fn gain(dwell: f64) -> f64 {
    0.35 + 2.0 * (dwell - 0.35) + 5.0 * (1.0 - dwell)
}

#[test]
fn no_call_is_refused_with_modes_and_connections() {
    for strict in all() {
        let desk = strict.on_desk();
        let observe = if strict.has_clocks { "observe = ['a.pulses', 'a.held']\n" } else { "" };
        desk.write("s.toml", observe.to_owned() + &strict.scenario("strict_calls = true"));
        let (answer, refused) = run(&desk, "simulate s.toml");
        assert_eq!(refused, [""; 0], "{strict:?}");
        let answer = answer.exits(0);
        assert_near(answer.last("a.x") + answer.last("a.wraps"), 2.0 + gain(0.44), 1e-7);
        if strict.has_clocks {
            // Two ticks of the trigger, at 0.44 s and 0.74 s, which count `size` each.
            assert_eq!((answer.last("a.pulses"), answer.last("a.held")), (6.0, answer.last("a.x")));
        }
        for isolation in ["reset", "instance"] {
            let (answer, refused) = run(&desk, &format!("verify s.toml --risk 0.2 --force --isolation {isolation}"));
            assert_eq!(refused, [""; 0], "{strict:?}");
            answer.exits(0);
            assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 4.9 - gain(0.41), 1e-7);
        }
    }
}

#[test]
fn a_strict_model_is_found_out_in_a_rehearsal() {
    for strict in all() {
        let desk = strict.on_desk();
        desk.write("s.toml", strict.scenario(""));
        let (answer, refused) = run(&desk, "verify s.toml --risk 0.2");
        let answer = answer.exits(0);
        assert_near(desk.result("s")["requirements"][0]["margin"]["observed"].clone(), 4.9 - gain(0.41), 1e-7);
        if strict.interface == "cs" && !strict.has_clocks {
            answer.says("lags by one step");
            assert!(refused.len() <= 4 && refused.iter().all(|line| line.contains("a get after a set")), "{refused:?}");
        } else {
            assert_eq!(refused, [""; 0], "{strict:?}");
        }
    }
}

#[test]
fn the_commands_that_take_a_bare_fmu_run_it() {
    for strict in all() {
        let desk = strict.on_desk();
        desk.write("u.csv", "time,u,n\n0,1,0\n0.44,1,0\n0.44,2,2\n1,2,2\n");
        let line = format!(
            "simulate m --interface-type {} --input-file u.csv --output-interval 0.1 --stop-time 1",
            strict.interface
        );
        let (answer, refused) = run(&desk, &line);
        // The rehearsal tries whether a tick's values can still be read after the update.
        assert!(refused.len() <= 2 && refused.iter().all(|line| line.contains("clock is not active")), "{refused:?}");
        let answer = answer.exits(0);
        assert_near(answer.last("x") + answer.last("wraps"), 1.0 + gain(0.44), 1e-7);
        if strict.interface == "cs" {
            run(&desk, "inspect m").0.exits(0).says("it repeats itself exactly");
            run(&desk, "init m --output-file first.toml").0.exits(0);
            assert!(run(&desk, "verify first.toml --risk 0.2").0.code <= 1);
        }
    }
}
