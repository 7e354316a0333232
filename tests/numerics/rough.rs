//! Models that no polynomial follows. Their peaks are known in closed form.

use std::f64::consts::TAU;

use fmureach::{Execution, Interval, Outcome, Problem, Verdict, verify};

use crate::{cube, settings, verify_formula};

/// Checks the verdicts for a limit just inside the highest of the `peaks`, and for one a tenth of their spread outside.
#[track_caller]
fn assert_decided(numbers: usize, peaks: Interval, formula: impl Fn(&[f64], f64) -> f64 + Sync) {
    for (seed, share, verdict) in [(0, -0.002, Verdict::Unsafe), (1, -0.002, Verdict::Unsafe), (2, 0.1, Verdict::Safe)]
    {
        let problem = cube(numbers, &format!("x < {}", peaks.hi + share * peaks.width()));
        let outcome = verify_formula(&problem, &formula, &settings(|settings| settings.seed = seed));
        assert_eq!(outcome.verdict, verdict, "seed {seed}: {:?}", outcome.requirements[0].advice);
    }
}

#[test]
fn one_high_cell_of_a_map_is_found_among_ten_numbers() {
    let model = |p: &[f64], t: f64| {
        let tent = |p: f64, at: f64| (1.0 - (p - at).abs() / 0.12).max(0.0);
        let ripple = 0.05 * (20.0 * p[3]).sin() * (17.0 * p[7]).cos();
        let bump = tent(p[3], -0.31) * tent(p[7], 0.42);
        t * ((0.2 * (p[3] + p[7]) + ripple) * (1.0 - bump) + bump + 0.01 * (p[0] + p[9]))
    };
    assert_decided(10, Interval::new(0.0, 1.02), model);
}

#[test]
fn a_staircase_is_climbed_from_a_wide_plateau() {
    // One run in two hundred leaves the ground, and one in a million gets to the twentieth step.
    let model = |p: &[f64], t: f64| {
        let distance = p.iter().zip([0.6, -0.2, 0.35, 0.8]).map(|(p, at)| (p - at).powi(2)).sum::<f64>().sqrt();
        (t * (23.0 - 60.0 * distance).clamp(0.0, 20.5)).floor()
    };
    assert_decided(4, Interval::new(0.0, 20.0), model);
    assert_decided(4, Interval::new(0.0, 0.1), |p, t| 0.005 * model(p, t));
}

#[test]
fn a_map_of_flat_cells_is_searched_for_the_one_that_differs() {
    let model = |p: &[f64], t: f64| {
        let [row, column] = [p[0], p[1]].map(|p| (8.0 * (p + 1.0)).floor().min(15.0));
        t * (1.0 + 0.05 * p[2]) * if (row, column) == (5.0, 9.0) { 3.0 } else { 1.0 + 0.05 * row + 0.031 * column }
    };
    for seed in 0..20 {
        let outcome = verify_formula(&cube(3, "x < 3.14"), model, &settings(|own| (own.seed, own.risk) = (seed, 0.03)));
        assert_eq!(outcome.verdict, Verdict::Unsafe, "seed {seed}");
    }
}

#[test]
fn every_number_of_a_row_of_peaks_is_brought_to_its_best() {
    let model = |p: &[f64], t: f64| {
        t * p.iter().map(|p| (1.0 - 0.3 * (p - 0.2).abs()) * (TAU * 1.5 * (p - 0.2)).cos()).sum::<f64>()
    };
    assert_decided(8, Interval::new(0.0, 8.0), model);
}

/// Runs that drift apart in phase, and whose peaks lie between 1 and 2.
fn drifting(p: &[f64], t: f64) -> f64 {
    (1.5 + 0.5 * p[0]) * ((30.0 + 10.0 * p[1] + 3.0 * p[2] + 2.0 * p[3] * p[4]) * t).sin()
}

fn verify_drift(limit: f64, seed: u64, risk: f64) -> Outcome {
    let builder = (0..5).fold(Problem::builder(0.01, 2.0).variables(["x"]), |builder, index| {
        builder.initial(&format!("p{index}"), -1.0..=1.0)
    });
    let problem = builder.always("limit", &format!("x < {limit}")).build().unwrap();
    verify_formula(&problem, drifting, &settings(|settings| (settings.seed, settings.risk) = (seed, risk)))
}

#[test]
fn runs_that_drift_in_phase_get_a_tight_tube() {
    for limit in [2.1, 50.0] {
        let outcome = verify_drift(limit, 0, 0.01);
        assert_eq!(outcome.verdict, Verdict::Safe);
        // From 0.3 s on, every phase occurs with the greatest amplitude.
        let rows = &outcome.tubes[0].variable(0)[30..];
        assert!(rows.iter().all(|row| row.covers(Interval::new(-1.97, 1.97)) && row.hi < limit));
        let width = rows.iter().map(|row| row.width()).sum::<f64>() / (4.0 * rows.len() as f64);
        assert!(width < 1.3, "{width}");
    }
}

#[test]
fn the_speed_of_an_impact_is_bounded_between_samples() {
    // A ball falls from 1 to 1.2 m, and so hits the floor at 4.43 to 4.85 m/s. In one step it gains more than that spread.
    let model = |execution: &Execution| {
        let (fall, bounce) = ((2.0 * execution.initial[0] / 9.81).sqrt(), execution.initial[1]);
        let speed = |time: f64| 9.81 * if time < fall { time } else { time - fall - bounce * fall };
        Ok(execution.trace(1, vec![0.0], |v, step| v[0] = speed(step.time + step.length)))
    };
    let [slowest, fastest] = [1.0, 1.2].map(|height: f64| (2.0 * 9.81 * height).sqrt());
    for (share, verdict) in [(0.25, Verdict::Safe), (-0.01, Verdict::Unsafe)] {
        let builder =
            Problem::builder(0.05, 1.0).variables(["v"]).initial("height", 1.0..=1.2).initial("bounce", 0.6..=0.8);
        let problem =
            builder.always("soft", &format!("v < {}", fastest + share * (fastest - slowest))).build().unwrap();
        for seed in 0..3 {
            let outcome = verify(&problem, &model, &settings(|settings| settings.seed = seed)).unwrap();
            assert_eq!(outcome.verdict, verdict, "seed {seed}: {:?}", outcome.requirements[0].advice);
        }
    }
}

#[test]
fn a_ripple_in_time_with_the_step_is_never_safe() {
    // Every sample, also at a half or a third of the step, falls on a zero of the ripple.
    let model = |p: &[f64], t: f64| 0.1 * p[0] + (1.0 + 0.2 * p[1]) * (TAU * 30.0 * t).sin();
    for limit in [0.5, 1.297] {
        assert_ne!(verify_formula(&cube(2, &format!("x < {limit}")), model, &settings(|_| ())).verdict, Verdict::Safe);
    }
    let outcome = verify_formula(&cube(2, "x < 2"), model, &settings(|_| ()));
    assert_eq!(outcome.verdict, Verdict::Safe);
    assert!(outcome.tubes[0].variable(0).iter().all(|row| row.covers(Interval::new(-0.9, 0.9))));
}

#[test]
fn a_ripple_that_is_small_in_the_worst_sampled_run_is_never_safe() {
    // The samples show only the mean, which rises with p0. Each ripple passes the limit somewhere else.
    let amplitudes: [fn(&[f64]) -> f64; 4] = [
        |p| 0.66 - 0.64 * p[0],
        |p| 1.3 * f64::from(p[0] < -0.4),
        |p| 1.3 * f64::from(p[0] < -0.5 && (0.0..0.5).contains(&p[1])),
        |p| 1.3 / (1.0 + ((p[0] + 0.3) / 0.06).powi(2) + ((p[1] - 0.4) / 0.2).powi(2)),
    ];
    for (amplitude, seed) in amplitudes.into_iter().flat_map(|own| (0..4).map(move |seed| (own, seed))) {
        let model = |p: &[f64], t: f64| 0.02 * p[0] + amplitude(p) * (TAU * 30.0 * t).sin();
        let within = |limit: &str| verify_formula(&cube(2, limit), model, &settings(|settings| settings.seed = seed));
        assert_ne!(within("x < 1.2").verdict, Verdict::Safe, "seed {seed}");
        // The true margin is about 1.2, where the samples give 2.48.
        let outcome = within("x < 2.5");
        let bound = outcome.requirements[0].margin.bound.unwrap();
        assert!(outcome.verdict == Verdict::Safe && bound < 1.25, "seed {seed}: {bound}");
        assert!(outcome.warnings[0].contains("goes from 2.48 to"), "{:?}", outcome.warnings);
    }
}

#[test]
fn a_spike_between_two_samples_is_never_safe() {
    // One lasts a twelfth of the step, and the other peaks a fortieth of a step after the start.
    let spikes: [fn(f64) -> f64; 2] =
        [|t| f64::from((0.512..0.52).contains(&t)), |t| 400.0 * t * (1.0 - 400.0 * t).exp()];
    for (spike, seed) in spikes.into_iter().flat_map(|own| (0..10).map(move |seed| (own, seed))) {
        let model = |p: &[f64], t: f64| 0.1 * p[0] + 2.0 * spike(t);
        let outcome = verify_formula(&cube(2, "x < 1.6"), model, &settings(|settings| settings.seed = seed));
        assert_eq!(outcome.verdict, Verdict::Unsafe, "seed {seed}");
    }
}

#[test]
fn the_budget_that_the_advice_names_is_enough() {
    let verify_within = |budget| {
        let model = |p: &[f64], t: f64| t * (40.0 * p[0] * p[1]).sin() * (1.0 + 0.1 * p[2]);
        verify_formula(&cube(3, "x < 1.3"), model, &settings(|settings| settings.max_simulations = Some(budget)))
    };
    let advice = verify_within(900).requirements[0].advice.clone().unwrap();
    let named = advice.split("`--max-simulations` to ").nth(1).unwrap().split(|c: char| !c.is_ascii_digit()).next();
    assert_eq!(verify_within(named.unwrap().parse().unwrap()).verdict, Verdict::Safe, "{advice}");
}

#[test]
fn a_hunt_does_not_depend_on_the_number_of_threads() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        format!("{:?}", pool.install(|| verify_drift(2.3, 1, 0.05)))
    };
    assert_eq!(on(1), on(3));
}
