//! The scenario with other keys outside its protocols, such as another preset or one node more.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use hopsim_base::params::Invalid;
use hopsim_proto::Registry;
use hopsim_sim::WorldCache;
use hopsim_world::trace::LoadError;

use super::evaluator::Changes;
use crate::Scenario;
use crate::scenario::Setup;

/// Whether a varied key is the scenario's, and not one of a protocol's block.
pub(super) fn is_scenario_key(key: &str) -> bool {
    key.starts_with("link.")
}

pub(super) struct Variant<'a> {
    original: &'a Scenario,
    changed: Option<Scenario>,
    fixed_world: OnceLock<WorldCache>,
}

/// Reads each variant once.
pub(super) struct Variants<'a> {
    original: &'a Scenario,
    registry: &'a Registry,
    known: HashMap<String, Arc<Variant<'a>>>,
}

impl Variant<'_> {
    pub(super) fn setup(&self) -> &Setup {
        &self.changed.as_ref().unwrap_or(self.original).setups[0]
    }

    /// Does `work` in the world of this `seed`.
    pub(super) fn in_world<T>(&self, seed: u64, work: impl FnOnce(&WorldCache) -> T) -> T {
        let world = &self.setup().world;
        let make = || WorldCache::new(world.world(seed));
        if world.is_fixed() { work(self.fixed_world.get_or_init(make)) } else { work(&make()) }
    }
}

impl<'a> Variants<'a> {
    pub(super) fn new(original: &'a Scenario, registry: &'a Registry) -> Self {
        Self { original, registry, known: HashMap::new() }
    }

    pub(super) fn get(&mut self, changes: &Changes) -> Result<Arc<Variant<'a>>, Invalid> {
        let key = format!("{changes:?}");
        if !self.known.contains_key(&key) {
            let read =
                || self.original.changed(changes, self.registry).map_err(LoadError::into_invalid);
            let changed = (!changes.is_empty()).then(read).transpose()?;
            let variant =
                Variant { original: self.original, changed, fixed_world: OnceLock::new() };
            self.known.insert(key.clone(), Arc::new(variant));
        }
        Ok(Arc::clone(&self.known[&key]))
    }
}
