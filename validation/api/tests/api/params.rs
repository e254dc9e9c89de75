//! `hopsim::params` and `hopsim::parameters!`.

use std::error::Error;
use std::fmt::Debug;

use hopsim::derives::schemars::JsonSchema;
use hopsim::derives::serde::{Deserialize, Serialize, de::DeserializeOwned};
use hopsim::params::{Bytes, Invalid, Metres, Params, Probability, Setting, ensure};
use hopsim::{Region, Time};

use crate::implements;

implements!(Bytes: Copy + Debug + Default + PartialOrd + Send + Sync);
implements!(Metres: Copy + Debug + Default + PartialOrd + Send + Sync);
implements!(Probability: Copy + Debug + Default + PartialOrd + Send + Sync);
const _: fn(u64) -> Bytes = Bytes;
const _: fn(f64) -> Metres = Metres;
const _: fn(f64) -> Probability = Probability;

implements!(Invalid: Clone + Eq + Error + hopsim::derives::serde::de::Error + Send + Sync);
const _: fn(bool, &str, &str) -> Result<(), Invalid> = ensure;
const _: fn(String, &'static str) -> Invalid = Invalid::new;
const _: fn(&str, &str, &[&str]) -> Invalid = Invalid::unknown;
const _: fn(Invalid, usize) -> Invalid = Invalid::at;
const _: fn(&Invalid) -> String = Invalid::fix;

implements!(Setting: Clone + Debug + Send + Sync);
const _: fn(&Setting) -> [Time; 3] = |it| [it.hop_time, it.jitter, it.listening_time];
const _: fn(&Setting) -> (f64, Region, bool) = |it| (it.range, it.region, it.tells_contacts);

hopsim::parameters! {
    /// One key of each kind of quantity.
    pub(crate) struct Quantities {
        /// A chance.
        pub(crate) p: Probability = Probability(1.0),
        size: Bytes = Bytes(8),
        far: Metres = Metres(100.0),
        pub(crate) wait: Time = Time::from_millis(10),
    }
}
implements!(Quantities: Params + Clone + Default + Serialize + DeserializeOwned + JsonSchema);

/// Parameters written without the macro.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(crate = "hopsim::derives::serde")]
#[schemars(crate = "hopsim::derives::schemars")]
struct WithPreset {
    copies: u32,
}

impl Params for WithPreset {
    fn presets() -> Vec<(&'static str, Self)> {
        vec![("many", Self { copies: 9 })]
    }
}

#[test]
fn parameters_have_defaults_and_presets() {
    let Quantities { p, size, far, wait } = Quantities::default();
    assert_eq!((p.0, size.0, far.0, wait), (1.0, 8, 100.0, Time::from_millis(10)));
    assert!(Quantities::presets().is_empty());
    assert_eq!(WithPreset::presets()[0].1.copies, 9);
    let searched: Vec<(&'static str, Vec<_>)> = WithPreset::knobs();
    assert!(searched.is_empty());
}

#[test]
fn a_fault_names_its_key_and_a_fix() {
    assert_eq!(ensure(true, "p", "below 1"), Ok(()));
    assert!(ensure(false, "p", "below 1").unwrap_err().to_string().starts_with("p: "));
    let fault = Invalid::new("too big", "shrink it").at("size").at(0);
    assert_eq!((fault.to_string(), fault.fix()), ("0.size: too big".into(), "shrink it".into()));
    assert!(Invalid::unknown("mode", "tmier", &["timer"]).fix().contains("timer"));
}
