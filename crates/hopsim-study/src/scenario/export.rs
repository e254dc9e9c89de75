//! A scenario's world, for writing it to a file.

use std::sync::Arc;

use hopsim_base::Time;
use hopsim_world::{World, WorldSpec};

use super::Scenario;

impl Scenario {
    /// The `[world]` section, and the world of the first run.
    #[doc(hidden)]
    pub fn first_world(&self) -> (&WorldSpec, Arc<World>) {
        (&self.setups[0].world, self.setups[0].world.world(self.plan.seed))
    }

    /// The link's range, and how long a run lasts.
    #[doc(hidden)]
    pub fn range_and_duration(&self) -> (f64, Time) {
        (self.setups[0].link().range(), self.setups[0].duration)
    }
}
