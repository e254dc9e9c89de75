//! `hopsim::classify`.

use std::fmt::Debug;

use hopsim::classify::{Classification, adaptive_flood, goodput, k_flood};
use hopsim::params::Invalid;

use crate::implements;

type Matrix = [Vec<f64>];
type Checked<T> = Result<T, Invalid>;

implements!(Classification: Clone + Debug + PartialEq + Send + Sync);
const _: fn(&Matrix, &Matrix, &[f64]) -> Checked<Classification> = adaptive_flood;
const _: fn(&Matrix, &Matrix, &[f64], usize) -> Checked<Classification> = k_flood;
const _: fn(&Matrix, &Matrix, &[f64], &[usize]) -> Checked<f64> = goodput;
const _: fn(Classification) -> (Vec<usize>, f64) = |chosen| (chosen.flooders, chosen.goodput);

#[test]
fn a_source_with_two_weak_links_floods() -> Checked<()> {
    let mut links = vec![vec![0.0; 4]; 4];
    (links[0][1], links[0][2], links[1][3], links[2][3]) = (0.5, 0.5, 1.0, 1.0);
    let mut traffic = vec![vec![0.0; 4]; 4];
    traffic[0][3] = 1.0;
    let capacities = [1.0; 4];
    assert_eq!(adaptive_flood(&links, &traffic, &capacities)?.flooders, [0]);
    assert_eq!(k_flood(&links, &traffic, &capacities, 0)?.goodput, 0.5);
    assert_eq!(goodput(&links, &traffic, &capacities, &[0])?, 0.75);
    Ok(())
}
