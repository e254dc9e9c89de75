//! Any bytes as an elevation file: no reader may panic, and every height must be a number.

#![no_main]

use hopsim_world::{Profile, Terrain};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A tile's size is fixed, so what there is to vary is its name.
    let named = format!("{}.hgt", String::from_utf8_lossy(&bytes[..bytes.len().min(8)]));
    for name in ["any.tif", &named] {
        if let Some((terrain, middle)) = Terrain::decode(name, bytes) {
            let mut profile = Profile::default();
            terrain.trace([middle, middle.map(|degrees| degrees - 0.1)], &mut profile);
            assert!(profile.heights.iter().all(|height| height.is_finite()));
        }
    }
});
