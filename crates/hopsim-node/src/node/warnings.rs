//! Sums up in the log the troubles that are too frequent for a line each.

use std::io;

use hopsim_base::Time;

use crate::counters::Counters;
use crate::log::warning;

const INTERVAL: Time = Time::from_secs(60);

#[derive(Default)]
pub(super) struct Warnings {
    pub(super) send_error: Option<io::Error>,
    pub(super) journal_error: Option<io::Error>,
    next: Time,
    /// The counters at the last warning.
    before: Counters,
}

impl Warnings {
    pub(super) fn sum_up(&mut self, now: Time, counters: &Counters) {
        if now < self.next {
            return;
        }
        let cause = self.send_error.as_ref().map(io::Error::to_string).unwrap_or_default();
        let unsent = format!("datagrams could not be sent: {cause}");
        let troubles = |counters: &Counters| {
            let rejected = &counters.rejected;
            [
                (rejected.unauthentic, "datagrams were not made with this node's key"),
                (rejected.not_a_peer, "datagrams came from addresses that are not peers"),
                (rejected.malformed, "packets were not this protocol's"),
                (rejected.no_room, "packets were refused for want of room; is the inbox full?"),
                (
                    counters.kernel_drops,
                    "datagrams were dropped by the kernel, since the socket's buffer was full",
                ),
                (counters.broadcasts_missed, "broadcasts of neighbours never arrived"),
                (counters.send_errors, &unsent),
            ]
        };
        let mut lines = Vec::new();
        for ((count, what), (before, _)) in
            troubles(counters).into_iter().zip(troubles(&self.before))
        {
            lines.extend((count > before).then(|| format!("{} {what}", count - before)));
        }
        lines.extend(self.journal_error.take().map(|error| {
            format!("cannot note which messages are in memory, so a crash could lose some unnamed: {error}")
        }));
        if !lines.is_empty() {
            lines.iter().for_each(|line| warning!("{line}"));
            (self.next, self.before) = (now + INTERVAL, counters.clone());
        }
    }
}
