//! Where ns-2's rules, and not just its constants, differ from the RFC's.
//!
//! Each flag is set for ns-2, and its comment says what ns-2 does.

use crate::route::Preset;

pub(super) struct Rules {
    /// A node learns only the way that a packet has yet to go, and looks at an overheard packet only
    /// once. It learns from no request but one that it answers.
    pub(super) learns_only_ahead: bool,
    /// An error ends the link in one direction only, so routes that cross it the other way stay.
    pub(super) cuts_one_way: bool,
    /// A route that a source takes from the secondary cache moves to the primary with all of its
    /// path. Salvaging moves none.
    pub(super) moves_used_paths: bool,
    /// A route goes to the first place in a cache that is empty or holds its start, even if a later
    /// place has it already.
    pub(super) keeps_duplicates: bool,
    /// A node acts on the error in each copy of a request, and on one for it that it only overhears.
    pub(super) acts_on_every_error: bool,
    /// A source keeps to its flow's route until that breaks or a shorter one is known.
    pub(super) keeps_flow: bool,
    /// The send buffer is polled, and a route that was only overheard is found no sooner. Every round of
    /// a search asks the neighbours first.
    pub(super) polls_buffer: bool,
    /// Only a reply for the target resets the backoff. A relay that has asked in vain once drops a
    /// packet in place of each further request.
    pub(super) keeps_backoff: bool,
    /// A request is a repeat unless its number is the highest from its source.
    pub(super) knows_only_highest_request: bool,
    /// A request carries only an error that came from another node within the last second.
    pub(super) spreads_only_fresh_errors: bool,
    /// Only the source of the packet that failed is told, and not those of the queue behind it.
    pub(super) tells_one_source: bool,
    /// Replies and errors are salvaged too, and a packet with no other route waits for one.
    pub(super) salvages_everything: bool,
    /// Gratuitous replies shorten salvaged routes too, and are held down for each whole route.
    pub(super) shortens_each_route: bool,
}

impl Rules {
    pub(super) fn of(preset: Preset) -> Self {
        let is_ns2 = preset == Preset::Ns2;
        Self {
            learns_only_ahead: is_ns2,
            cuts_one_way: is_ns2,
            moves_used_paths: is_ns2,
            keeps_duplicates: is_ns2,
            acts_on_every_error: is_ns2,
            keeps_flow: is_ns2,
            polls_buffer: is_ns2,
            keeps_backoff: is_ns2,
            knows_only_highest_request: is_ns2,
            spreads_only_fresh_errors: is_ns2,
            tells_one_source: is_ns2,
            salvages_everything: is_ns2,
            shortens_each_route: is_ns2,
        }
    }
}
