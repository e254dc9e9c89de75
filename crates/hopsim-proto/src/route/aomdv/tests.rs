//! AOMDV against the rules of its paper.

use hopsim_base::NodeId;
use hopsim_base::params::read_params;

use super::Aomdv;
use crate::Kind;
use crate::relay::{Flood, RuleFlooder};
use crate::route::aodv::Payload;
use crate::testing::{Testbed, setting, survives_damage};

type Router = Aomdv<RuleFlooder<Payload>>;

pub(in crate::route) fn blank(keys: &str) -> Router {
    // A ring would find only the shortest paths.
    let params = read_params(&format!("ttl_start = 35\n{keys}").parse().unwrap()).unwrap();
    Aomdv::new(
        &params,
        &|setting| RuleFlooder::with_rule::<Flood>(&toml::Table::new(), setting),
        &setting(),
    )
    .unwrap()
}

/// How many paths node 0 finds to node 9.
fn paths_found(keys: &str, paths: &[&[u32]]) -> usize {
    let mut bed = Testbed::new(&blank(keys), 10, paths);
    bed.send(0, 9);
    bed.run_millis(100);
    bed.nodes[0].table.entry(NodeId(9), bed.now).paths().len()
}

#[test]
fn one_search_finds_each_disjoint_path_up_to_the_limits() {
    let three: [&[u32]; 3] = [&[0, 1, 2, 9], &[0, 3, 4, 9], &[0, 5, 6, 7, 9]];
    assert_eq!(
        ["", "max_paths = 2", "max_extra_hops = 0"].map(|keys| paths_found(keys, &three)),
        [3, 2, 2]
    );
}

#[test]
fn paths_may_share_a_node_unless_they_must_not_and_never_a_link() {
    let bow_tie: [&[u32]; 2] = [&[0, 1, 3, 4, 9], &[0, 2, 3, 5, 9]];
    assert_eq!(["", "disjoint = 'node'"].map(|keys| paths_found(keys, &bow_tie)), [2, 1]);
    assert_eq!(paths_found("", &[&[0, 1, 3, 4, 5, 9], &[0, 2, 3, 4, 6, 9]]), 1);
}

#[test]
fn a_break_needs_no_new_search_while_a_path_is_left() {
    let mut bed = Testbed::new(&blank(""), 5, &[&[0, 1, 4], &[0, 2, 3, 4]]);
    bed.send(0, 4);
    bed.run_millis(100);
    let requests = bed.sent_of(Kind::Request).count();
    bed.cut(0, 1);
    bed.send(0, 4);
    bed.run_millis(100);
    assert_eq!((bed.delivered_hops(), bed.sent_of(Kind::Request).count()), (vec![2, 3], requests));
}

#[test]
fn no_bytes_panic_a_node() {
    survives_damage(&blank("breaks = 'hello'"));
}
