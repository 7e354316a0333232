use proptest::prelude::*;

use super::*;

fn graph(edges: &[(&str, &str)]) -> Result<Graph, GraphError> {
    let vertices = ["a", "b", "c", "d"].map(|name| (name, name));
    Graph::new(vertices, edges.iter().map(|&(from, to)| (from, to, 1.0..=2.0)))
}

#[test]
fn a_cycle_is_named_without_the_vertices_around_it() {
    let error = graph(&[("a", "b"), ("b", "c"), ("c", "b"), ("c", "d")]).unwrap_err();
    assert_eq!(error, GraphError::Cycle { edge: 2, vertices: ["b", "c", "b"].map(String::from).into() });
    assert_eq!(graph(&[("d", "d")]).unwrap_err().to_string(), "the graph has a cycle: d -> d");
}

#[test]
fn a_diamond_has_a_path_for_each_way_to_each_vertex() {
    let paths = graph(&[("a", "b"), ("a", "c"), ("b", "d"), ("c", "d")]).unwrap().paths(10.0).unwrap();
    let labels: Vec<_> = paths.iter().map(|path| path.label.as_str()).collect();
    assert_eq!(labels, ["a", "a>b", "a>c", "a>b>d", "a>c>d"]);
    assert_eq!((paths[3].entry, paths[3].stay, paths[0].stay), (Interval::new(2.0, 4.0), 8.0, 2.0));
}

#[test]
fn the_horizon_cuts_paths_short() {
    let paths = graph(&[("a", "b"), ("b", "c"), ("c", "d")]).unwrap().paths(1.5).unwrap();
    assert_eq!(paths.iter().map(|path| (path.stay, path.maximal)).collect::<Vec<_>>(), [(1.5, false), (0.5, true)]);
}

/// Cruising, and then braking after any of these dwells.
fn braking(dwells: &[(f64, f64)]) -> Graph {
    let names: Vec<_> = (0..dwells.len()).map(|index| format!("brake{index}")).collect();
    let vertices = names.iter().map(|name| (name.as_str(), "brake")).chain([("cruise", "cruise")]);
    Graph::new(vertices, names.iter().zip(dwells).map(|(name, &(lo, hi))| ("cruise", name.as_str(), lo..=hi))).unwrap()
}

#[test]
fn a_dwell_may_be_covered_by_several_edges_but_not_with_a_gap() {
    let whole = braking(&[(1.0, 3.0)]);
    let check =
        |dwells| whole.simulated_by(&braking(dwells), str::to_owned, Some(10.0)).map_err(|mismatch| mismatch.obstacle);
    assert_eq!(check(&[(2.0, 4.0), (0.0, 2.0)]), Ok(vec![(0, 0), (0, 1), (1, 2)]));
    assert_eq!(check(&[(2.5, 4.0), (0.0, 2.0)]), Err(Obstacle::Switch { to: 0, dwell: 2.25 }));
    assert_eq!(check(&[(1.0, 2.9)]), Err(Obstacle::Switch { to: 0, dwell: 3.0 }));
}

#[test]
fn a_terminal_vertex_needs_a_match_that_can_stay_until_the_horizon() {
    let longer = braking(&[(1.0, 3.0)])
        .then(&Graph::new([("brake", "brake"), ("go", "cruise")], [("brake", "go", 0.0..=5.0)]).unwrap())
        .unwrap();
    let check = |horizon| {
        braking(&[(1.0, 3.0)])
            .simulated_by(&longer, str::to_owned, horizon)
            .map(drop)
            .map_err(|mismatch| mismatch.obstacle)
    };
    assert_eq!([check(None), check(Some(6.0)), check(Some(7.0))], [Ok(()), Ok(()), Err(Obstacle::Stay(6.0))]);
}

/// A graph that starts in one vertex, and starts and ends in mode `a`. Dwells are whole numbers.
fn any_graph() -> impl Strategy<Value = Graph> {
    let edge = (0..5_usize, 0..3_u8, 0..3_u8);
    prop::collection::vec((any::<bool>(), prop::collection::vec(edge, 1..4)), 1..5).prop_map(|later| {
        let edges: Vec<_> = (later.iter().zip(1..))
            .flat_map(|((_, incoming), to)| {
                incoming.iter().map(move |&(from, lo, width)| (from % to, to, f64::from(lo)..=f64::from(lo + width)))
            })
            .collect();
        let mode = |vertex: usize| {
            if vertex > 0 && later[vertex - 1].0 && edges.iter().any(|edge| edge.0 == vertex) { "b" } else { "a" }
        };
        let vertices = (0..=later.len()).map(|vertex| (format!("v{vertex}"), mode(vertex)));
        Graph::new(
            vertices,
            edges.iter().map(|(from, to, dwell)| (format!("v{from}"), format!("v{to}"), dwell.clone())),
        )
        .unwrap()
    })
}

/// Each switch of a trace: the dwell, and the mode switched to. `choices` steers it.
fn sample_trace(graph: &Graph, choices: &[(usize, u8)]) -> Vec<(f64, String)> {
    let mut at = graph.initial()[0];
    let switch = |&(edge, share): &(usize, u8)| {
        let edge = graph.edges_from(at).cycle().nth(edge)?;
        at = edge.to;
        Some((edge.dwell.lo + edge.dwell.width() * f64::from(share) / 4.0, graph.vertices[at].mode.clone()))
    };
    choices.iter().map_while(switch).collect()
}

fn allows(graph: &Graph, at: usize, trace: &[(f64, String)]) -> bool {
    let [(dwell, mode), rest @ ..] = trace else { return true };
    graph.edges_from(at).any(|edge| {
        edge.dwell.contains(*dwell) && graph.vertices[edge.to].mode == *mode && allows(graph, edge.to, rest)
    })
}

/// Every maximal path as its modes and dwells, whatever the vertices are called.
fn shape(graph: &Graph) -> Vec<String> {
    let paths = graph.paths(f64::INFINITY).unwrap();
    let text = |last: usize| {
        std::iter::successors(Some(last), |&path| paths[path].parent)
            .map(|path| format!("{} {};", paths[path].dwell, graph.vertices[paths[path].vertex].mode))
            .collect()
    };
    let mut shape: Vec<String> = (0..paths.len()).filter(|&path| paths[path].maximal).map(text).collect();
    shape.sort();
    shape
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn a_simulation_implies_that_traces_are_contained(a in any_graph(), b in any_graph(), slack in 0..3_u8, choices in prop::collection::vec(prop::array::uniform5((0..9_usize, 0..=4_u8)), 20)) {
        // Wider dwells make a simulation likely enough to be tested often.
        let b = b.map_dwells(|edge| edge.dwell.widened(f64::from(slack)).meet(Interval::new(0.0, 9.0)));
        match a.simulated_by(&b, str::to_owned, None) {
            Ok(_) => prop_assert!(choices.iter().all(|choices| allows(&b, b.initial()[0], &sample_trace(&a, choices)))),
            Err(Mismatch { vertex, candidate: Some(candidate), obstacle: Obstacle::Switch { to, dwell } }) => {
                prop_assert!(a.edges_from(vertex).any(|edge| edge.to == to && edge.dwell.contains(dwell)));
                prop_assert!(!allows(&b, candidate, &[(dwell, a.vertices[to].mode.clone())]));
            }
            Err(other) => prop_assert!(false, "{other:?}"),
        }
    }

    #[test]
    fn composition_is_associative(a in any_graph(), b in any_graph(), c in any_graph()) {
        let (left, right) = (a.then(&b).unwrap().then(&c).unwrap(), a.then(&b.then(&c).unwrap()).unwrap());
        prop_assert_eq!((left.vertices.len(), left.edges.len()), (right.vertices.len(), right.edges.len()));
        prop_assert!(left.simulated_by(&right, str::to_owned, Some(1e9)).is_ok() && right.simulated_by(&left, str::to_owned, Some(1e9)).is_ok());
        if left.paths(f64::INFINITY).is_ok_and(|paths| paths.len() < 300) {
            prop_assert_eq!(shape(&left), shape(&right));
        }
    }

    #[test]
    fn a_graph_is_simulated_by_itself_followed_by_any_other(a in any_graph(), b in any_graph()) {
        prop_assert!(a.simulated_by(&a.then(&b).unwrap(), str::to_owned, None).is_ok());
    }
}
