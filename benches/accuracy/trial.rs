//! Puts a benchmark model to fmureach, and measures its tubes against the truth.

use fmureach::{Execution, Graph, Interval, Outcome, Problem, Settings, verify};

use super::models::Model;
use super::truth::{Dice, Route};

/// Verifies that the watched quantity stays below `limit`.
pub fn run(model: &Model, limit: f64, settings: &Settings) -> Outcome {
    let mut builder =
        Problem::builder(model.step, model.horizon).variables((0..model.variables).map(|index| format!("x{index}")));
    for (index, &(lo, hi)) in model.start.iter().enumerate() {
        builder = builder.initial(&format!("start{index}"), lo..=hi);
    }
    for (index, vertex) in model.vertices.iter().enumerate() {
        builder = builder.mode_with(&index.to_string(), [("input", vertex.input.0..=vertex.input.1)]);
    }
    let edges =
        model.vertices.iter().enumerate().filter_map(|(to, vertex)| {
            vertex.after.map(|(from, (lo, hi))| (from.to_string(), to.to_string(), lo..=hi))
        });
    let graph = Graph::new((0..model.vertices.len()).map(|index| (index.to_string(), index.to_string())), edges)
        .expect("a tree");
    let problem = builder
        .graph(graph)
        .always("limit", &format!("time < {} or {} < {limit}", model.from, model.watched.0))
        .build()
        .expect("a sound problem");
    let simulator = |execution: &Execution| {
        Ok(execution.trace(model.variables, execution.initial.clone(), |state, step| {
            (model.advance)(state, step.inputs[0], step.time, step.length)
        }))
    };
    verify(&problem, &simulator, settings).expect("sound settings")
}

pub struct Fit {
    /// The median over rows and variables of the tube's width over the true width.
    pub width: f64,
    /// The share of random executions that leave the tube, and the number of corners that do.
    pub leaks: f64,
    pub leaking_corners: usize,
}

/// Measures each outcome's tubes against `draws` fresh executions on each path, and the corners.
pub fn fit(model: &Model, outcomes: &[Outcome], draws: usize) -> Vec<Fit> {
    let tubes: Vec<Vec<_>> = (outcomes.iter())
        .map(|outcome| {
            (0..model.vertices.len())
                .map(|vertex| {
                    outcome
                        .tubes
                        .iter()
                        .find(|tube| tube.vertex() == vertex.to_string())
                        .expect("a tube for each vertex")
                })
                .collect()
        })
        .collect();
    let nothing = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
    let mut seen: Vec<_> = tubes[0].iter().map(|tube| vec![vec![nothing; tube.rows()]; model.variables]).collect();
    let mut fits: Vec<_> = outcomes.iter().map(|_| Fit { width: 0.0, leaks: 0.0, leaking_corners: 0 }).collect();
    let mut dice = Dice(2);
    for route in Route::all(model) {
        let corners = [route.corners(&mut dice), route.extreme_corners()].concat();
        let mut leaks = vec![0; outcomes.len()];
        for (index, point) in
            (0..draws).map(|_| route.draw(&mut dice)).collect::<Vec<_>>().iter().chain(&corners).enumerate()
        {
            let mut has_left = vec![false; outcomes.len()];
            // Every other sample lies midway between two that fmureach takes.
            route.run(point, 2, &mut |vertex, t, _, state| {
                let (before, after) = (tubes[0][vertex].row_at(t - 1e-9), tubes[0][vertex].row_at(t + 1e-9));
                for (variable, row) in
                    (0..model.variables).flat_map(|variable| (before..=after).map(move |row| (variable, row)))
                {
                    seen[vertex][variable][row] = seen[vertex][variable][row].hull(state[variable].into());
                    for (has_left, tubes) in has_left.iter_mut().zip(&tubes).filter(|_| row == before) {
                        *has_left |= !tubes[vertex].variable(variable)[row].contains(state[variable]);
                    }
                }
            });
            for outcome in (0..outcomes.len()).filter(|&outcome| has_left[outcome]) {
                *(if index < draws { &mut leaks[outcome] } else { &mut fits[outcome].leaking_corners }) += 1;
            }
        }
        fits.iter_mut().zip(leaks).for_each(|(fit, leaks)| fit.leaks = fit.leaks.max(leaks as f64 / draws as f64));
    }
    for (fit, tubes) in fits.iter_mut().zip(&tubes) {
        let columns = tubes.iter().zip(&seen).flat_map(|(tube, seen)| {
            (0..model.variables).map(move |variable| (tube.variable(variable), &seen[variable]))
        });
        let mut ratios: Vec<_> = columns
            .flat_map(|(tube, seen)| tube.iter().zip(seen))
            .filter(|(_, seen)| seen.width() > 1e-9)
            .map(|(tube, seen)| tube.width() / seen.width())
            .collect();
        ratios.sort_by(f64::total_cmp);
        fit.width = ratios[ratios.len() / 2];
    }
    fits
}
