//! Runs of protocols that were loaded into the program.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use hopsim_proto::Abort;
use hopsim_sim::{Observer, Outcome, Run};
use hopsim_world::IdMap;

/// Simulates `run`. If loaded code aborts it, this adds where that happened.
pub(super) fn simulate(
    run: &Run<'_>,
    ids: &IdMap,
    observers: &mut [&mut dyn Observer],
    progress: &(dyn Fn(f64) + Sync),
) -> Outcome {
    let Some(guest) = run.protocol.guests.first() else { return run.simulate(progress, observers) };
    let mut outcome = None;
    let mut work = || outcome = Some(run.simulate(progress, observers));
    if let Err(mut payload) = catch_unwind(AssertUnwindSafe(|| (guest.enter)(&mut work))) {
        if let Some(Abort { at, place, .. }) = payload.downcast_mut() {
            let at = at
                .map(|(node, time)| format!("at node {}, {} s ", ids.of(node), time.as_secs_f64()));
            *place = format!("{}in the run with seed {}", at.unwrap_or_default(), run.seed);
        }
        resume_unwind(payload);
    }
    outcome.expect("a guest does the run that it is given")
}
