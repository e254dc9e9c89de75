//! Where ns-2's rules, and not just its constants, differ from the RFC's.
//!
//! The default of each rule is the RFC's, and each comment says what ns-2 does.

use hopsim_base::Time;

use crate::route::Preset;

/// How requests are timed. AOMDV has these too.
#[derive(Clone, Copy, Default)]
pub(crate) struct SearchRules {
    /// The wait for a reply follows the last three searches' time for a hop, up to this much.
    /// After giving up, the node is silent for as long.
    pub(crate) measured_wait_limit: Option<Time>,
    /// Routes expire, and requests are retried, only at multiples of this.
    pub(crate) sweep: Option<Time>,
    /// A search for a route that was long skips the rings.
    pub(crate) widens_first_ring: bool,
    /// A request, and the route back to its source, are kept for this fixed time.
    pub(crate) request_life: Option<Time>,
}

#[derive(Default)]
pub(super) struct Rules {
    /// Hearing a node makes no route to it, and data renews only the route that it takes.
    pub(super) keeps_only_asked_routes: bool,
    /// A reply that teaches a relay nothing ends there, whoever waits for it.
    pub(super) drops_needless_replies: bool,
    /// The destination raises its sequence number for every reply.
    pub(super) reply_raises_seq: bool,
    /// A node answers even the neighbour that its route leads through.
    pub(super) answers_next_hop: bool,
    /// A reply's lifetime is in whole seconds, and replaces the route's even if that is longer.
    pub(super) rounds_lifetimes: bool,
    /// An old request is relayed even if the route back to its source has broken since.
    pub(super) relays_without_way_back: bool,
    /// A node repairs if the message has come farther than it has to go. Meanwhile it offers the
    /// broken route to others. It reports no failure, and gives up only once the clock has doubled.
    pub(super) repairs_in_silence: bool,
    /// Only data shows a break. That message, and all that is queued behind it, is dropped.
    pub(super) break_drops_data: bool,
    /// A node raises its own sequence number at each break.
    pub(super) break_raises_seq: bool,
    /// Errors are broadcast, name unused routes too, and empty the queue for their sender.
    pub(super) broadcasts_errors: bool,
    /// An error with an older sequence number than the route's is ignored.
    pub(super) ignores_stale_errors: bool,
    /// A message is dropped at its source or after `net_diameter` hops, and its route stays.
    pub(super) tolerates_loops: bool,
}

impl SearchRules {
    pub(crate) const NS2: Self = Self {
        measured_wait_limit: Some(Time::from_secs(10)),
        sweep: Some(Time::from_millis(500)),
        widens_first_ring: true,
        request_life: Some(Time::from_secs(6)),
    };
}

/// When something that is due at `time` is noticed, if that takes a `sweep`.
#[inline]
pub(crate) fn noticed_at(time: Time, sweep: Option<Time>) -> Time {
    let Some(sweep) = sweep else { return time };
    time.as_nanos().checked_next_multiple_of(sweep.as_nanos()).map_or(Time::NEVER, Time::from_nanos)
}

pub(super) fn rules(preset: Preset) -> (SearchRules, Rules) {
    let ns2 = Rules {
        keeps_only_asked_routes: true,
        drops_needless_replies: true,
        reply_raises_seq: true,
        answers_next_hop: true,
        rounds_lifetimes: true,
        relays_without_way_back: true,
        repairs_in_silence: true,
        break_drops_data: true,
        break_raises_seq: true,
        broadcasts_errors: true,
        ignores_stale_errors: true,
        tolerates_loops: true,
    };
    match preset {
        Preset::Rfc => Default::default(),
        Preset::Ns2 => (SearchRules::NS2, ns2),
    }
}
