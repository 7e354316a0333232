//! What a scenario's report shows, read back from its drawings.

use crate::scenario;
use crate::support::{Desk, TestFmu, column};

/// The tutorial's car.
fn car() -> Desk {
    let desk = Desk::new();
    desk.copy("fmus");
    let text = "fmu = 'fmus/vehicle'\nstep = 0.05\nhorizon = 10\n[initial]\nv = [13, 15]\nbrake_gain = [0.9, 1]\nsx = 2
        [modes.cruise]\naccel = 0\n[modes.brake]\naccel = -6\n[graph]\nedges = [{ from = 'cruise', to = 'brake', dwell = [0.5, 1.5] }]
        [[requirements]]\nname = 'stops'\nalways = 'sy < 50'\n[[requirements]]\nname = 'stands'\nmodes = ['brake']\nalways = 't < 3 or v < 0.1'";
    desk.verify(text, "").exits(0).says("margin 6.6667 m in the worst run").says("dwell in cruise (by 15 m)");
    desk
}

/// Its distance and speed.
fn braking([speed, gain, dwell]: [f64; 3], time: f64) -> [f64; 2] {
    let slowed = (time - dwell).clamp(0.0, speed / (6.0 * gain));
    [speed * (time.min(dwell) + slowed) - 3.0 * gain * slowed * slowed, speed - 6.0 * gain * slowed]
}

/// The plots of a page that have this title.
fn figures<'a>(page: &'a str, title: &str) -> Vec<&'a str> {
    page.split("<figure")
        .filter(|own| ["<", ","].iter().any(|end| own.contains(&format!("<figcaption>{title}{end}"))))
        .collect()
}

/// The points of a plot's layers of one class that show at first.
fn points(figure: &str, class: &str) -> Vec<[f64; 2]> {
    let scale: [f64; 4] = serde_json::from_str(figure.split('"').nth(1).unwrap()).unwrap();
    let layers = figure.split("<g class=\"").filter(|layer| layer.starts_with(&format!("{class}\"")));
    let shapes = layers.flat_map(|layer| layer.split("points=\"").skip(1)).map(|rest| rest.split('"').next().unwrap());
    let point = |pair: &str| {
        let [x, y] = <[_; 2]>::from(pair.split_once(',').unwrap()).map(|own| own.parse::<f64>().unwrap() / 40_000.0);
        [scale[0] + x * (scale[1] - scale[0]), scale[3] - y * (scale[3] - scale[2])]
    };
    shapes.flat_map(str::split_whitespace).map(point).collect()
}

#[test]
fn the_tube_over_time_is_tight_at_every_instant_and_holds_fresh_runs() {
    let desk = car();
    let (csv, page) = (desk.read("fmureach-out/s/timeline.csv"), desk.read("fmureach-out/s/report.html"));
    assert_eq!(column(&csv, "time").len(), 201);
    for (index, name) in ["sy", "v"].into_iter().enumerate() {
        let [lows, highs] = ["lo", "hi"].map(|end| column(&csv, &format!("{name}_{end}")));
        for ((time, lo), hi) in column(&csv, "time").into_iter().zip(lows).zip(highs) {
            // Both rise with the speed and the dwell, and fall with the gain. The FMU stops within 1e-3 of the formula.
            let [least, most] = [[13.0, 1.0, 0.5], [15.0, 0.9, 1.5]].map(|corner| braking(corner, time)[index]);
            assert!(hi - lo <= 1.1 * (most - least) + 1e-3, "{name} at {time}: {lo} to {hi}, not {least} to {most}");
            assert!(lo <= least + 1e-3 && most - 1e-3 <= hi, "{name} at {time}: {lo} to {hi}, not {least} to {most}");
        }
    }
    let tube = points(figures(&page, "sy [m]")[0], "tube");
    assert!(tube.len() > 20 && tube.iter().all(|[time, sy]| *sy <= 15.2 * time + 0.02), "{tube:?}");
    assert!(page.contains("time in the mode [s]") && page.len() < 1_000_000);
}

#[test]
fn a_limit_is_drawn_only_where_it_applies_and_no_run_of_a_safe_plot_crosses_it() {
    let page = car().read("fmureach-out/s/report.html");
    let speed = figures(&page, "v [m/s]")[0];
    // The brake has been on for 3 s from 3.5 s at the soonest.
    let start = points(speed, "limit").iter().map(|[time, _]| *time).fold(f64::INFINITY, f64::min);
    assert!((start - 3.5).abs() < 0.06 && !points(speed, "forbidden").is_empty(), "{start}");
    for class in ["tube", "run", "worst"] {
        let drawn = points(speed, class);
        assert!(!drawn.is_empty() && drawn.iter().all(|[_, v]| *v < 0.1), "{class}: {drawn:?}");
    }
    let idle = points(speed, "idle");
    assert!(idle.iter().any(|[_, v]| *v > 14.9) && idle.iter().all(|[time, _]| *time < start + 0.01));
    let least =
        points(figures(&page, "margin [m]")[0], "worst").iter().map(|[_, own]| *own).fold(f64::INFINITY, f64::min);
    assert!((least - 20.0 / 3.0).abs() < 0.01, "{least}");
    assert!(figures(&page, "least margin of a run [m]")[0].contains("dwell in cruise [s]"));
}

#[test]
fn runs_that_pass_a_forbidden_stretch_on_both_sides_get_a_band_each() {
    let desk = TestFmu { evaluate: "v[Y] = v[X] + (v[K] > 1.5 ? 5 : -5);", ..TestFmu::default() }.on_desk();
    desk.verify(&scenario("x = [1, 2]\nk = [1, 2]", "abs(y) > 1"), "--risk 0.2").exits(0);
    let page = desk.read("fmureach-out/s/report.html");
    let bands: Vec<_> = figures(&page, "y")[0].split("<g class=\"tube\"").skip(1).collect();
    let scale = figures(&page, "y")[0].split("<svg").next().unwrap();
    let signs = |band: &&str| {
        let heights = points(&format!("{scale}<g class=\"tube\"{}", band.split("</g>").next().unwrap()), "tube");
        [heights.iter().any(|[_, y]| *y < 1.0), heights.iter().any(|[_, y]| *y > -1.0)]
    };
    assert_eq!(bands.iter().map(signs).collect::<Vec<_>>(), [[true, false], [false, true]]);
}

#[test]
fn the_report_lists_all_that_was_verified_and_offers_each_path() {
    let page = car().read("fmureach-out/s/report.html");
    for fact in ["2026-03-01", "v = [13, 15] m/s", "sx = 2 m", "in mode brake", "accel = -6 m/s2", "cruise → brake"] {
        assert!(page.split("What was verified").nth(1).unwrap().contains(fact), "{fact}");
    }
    let desk = TestFmu::default().on_desk();
    let text = "name = 'unknown'\nstep = 0.1\nhorizon = 1\n[models]\na = 'm'\nb = 'm'\n[connections]\nb.u = 'a.y'\n[initial]\na.x = [1, 2]
        [modes.wait]\n[modes.up]\na.u = 1\n[modes.down]\na.u = -1\n[[requirements]]\nalways = 'b.y < 9'
        [graph]\nedges = [{ from = 'wait', to = 'up', dwell = 0.3 }, { from = 'wait', to = 'down', dwell = 0.3 }]";
    let answer = desk.verify(text, "--max-simulations 300").exits(3);
    let page = desk.read("fmureach-out/unknown/report.html");
    for words in ["b.u = a.y", "Unknown: <span class=\"name\">“unknown”</span>", ">wait → up</option>", ">wait → down<"]
    {
        assert!(page.contains(words), "{words}");
    }
    for jargon in ["refinement", "vertex", "unsafe set"] {
        assert!(!page.contains(jargon) && !answer.stdout.contains(jargon), "{jargon}");
    }
}
