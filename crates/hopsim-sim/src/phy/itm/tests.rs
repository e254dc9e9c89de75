use hopsim_base::{Rng, Stream};

use super::*;

const USUAL: Conditions = Conditions {
    mhz: 900.0,
    polarization: Polarization::Vertical,
    ground: [15.0, 0.005],
    refractivity: 301.0,
    climate: Climate::ContinentalTemperate,
    reliability: 0.5,
    confidence: 0.5,
};
const CLIMATES: [Climate; 7] = [
    Climate::Equatorial,
    Climate::ContinentalSubtropical,
    Climate::MaritimeSubtropical,
    Climate::Desert,
    Climate::ContinentalTemperate,
    Climate::MaritimeTemperateLand,
    Climate::MaritimeTemperateSea,
];

fn excess(ground: &[f64], length: f64, heights: [f64; 2]) -> f64 {
    f64::from(predict(&USUAL, ground, length, heights).loss_db) - free_space(USUAL.mhz, length)
}

#[test]
fn masts_in_plain_sight_lose_what_free_space_does() {
    assert!(excess(&[0.0; 51], 3e3, [60.0; 2]).abs() < 0.1);
}

#[test]
fn a_ridge_costs_at_least_a_knife_edge() {
    for top in [50.0, 200.0, 600.0] {
        let ridge = |at: i32| top * (1.0 - f64::from(at - 50).abs() / 10.0).max(0.0);
        let v = (top - 10.0) * (2.0 / 0.333 * (2.0 / 5e3_f64)).sqrt();
        let loss = excess(&Vec::from_iter((0..=100).map(ridge)), 10e3, [10.0; 2]);
        assert!(loss > 12.95 + 20.0 * log10(v), "{top} m: {loss} dB");
    }
}

#[test]
fn any_ground_gives_a_number() {
    let mut rng = Rng::new(1, Stream::Link);
    for case in 0..20_000 {
        let mut among = |low: f64, high: f64| libm::exp(rng.between(log(low), log(high)));
        let conditions = Conditions {
            mhz: among(20.0, 2e4),
            ground: [[4.0, 0.001], [81.0, 5.0]][case % 2],
            polarization: [Polarization::Vertical, Polarization::Horizontal][case / 2 % 2],
            climate: CLIMATES[case % 7],
            refractivity: among(250.0, 400.0),
            ..USUAL
        };
        let (length, relief) = (among(50.0, 2e6), among(0.01, 9e3));
        let heights = [among(0.5, 3e3), among(0.5, 3e3)];
        let ground = Vec::from_iter((0..11 + case % 90).map(|_| rng.between(0.0, relief)));
        let prediction = predict(&conditions, &ground, length, heights);
        assert!(prediction.loss_db.is_finite(), "{conditions:?} {length} {heights:?} {ground:?}");
        assert!((0.0..=10.0).contains(&prediction.deviation_db));
    }
}

/// The rows of numbers in one of NTIA's files.
fn published(name: &str) -> Vec<Vec<f64>> {
    let path =
        format!("{}/../reference/terrain/itm/{name}", std::env::var("HOPSIM_TRACES").unwrap());
    let row = |line: &str| line.split(',').map(|it| it.trim().parse().ok()).collect::<Option<_>>();
    std::fs::read_to_string(path).unwrap().lines().filter_map(row).collect()
}

#[test]
#[ignore = "reads the reference folder beside the one in HOPSIM_TRACES"]
fn ntias_vectors_are_met_to_a_tenth_of_a_db() {
    let (mut cases, mut profiles) = (published("p2p.csv"), published("pfls.csv"));
    // The worked example, whose mode of variability makes no difference at the median.
    cases.push(vec![15., 3., 15., 0.005, 301., 3500., 1., 5., 50., 50., 50., 12., 114.5]);
    profiles.extend(published("pfl.txt"));
    assert!(cases.len() >= 6 && cases.len() == profiles.len());
    for (case, profile) in cases.iter().zip(profiles) {
        let conditions = Conditions {
            ground: [case[2], case[3]],
            refractivity: case[4],
            mhz: case[5],
            polarization: [Polarization::Horizontal, Polarization::Vertical][case[6] as usize],
            climate: CLIMATES[case[7] as usize - 1],
            reliability: case[8] / 100.0,
            confidence: case[10] / 100.0,
        };
        let ground = &profile[2..][..=profile[0] as usize];
        let ours =
            predict(&conditions, ground, profile[0] * profile[1], [case[0], case[1]]).loss_db;
        println!("{} MHz: {ours:.3} dB, and NTIA has {}", case[5], case[12]);
        assert!((f64::from(ours) - case[12]).abs() <= 0.1);
    }
}
