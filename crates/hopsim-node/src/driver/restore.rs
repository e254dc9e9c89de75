//! Gives the protocol back what the node had before it stopped.

use std::collections::BTreeSet;
use std::io;

use hopsim_base::Time;
use hopsim_proto::wire::Reader;
use hopsim_proto::{MessageId, Restored};

use super::Driver;
use crate::log::warning;
use crate::losses::Reason;
use crate::store::{Bundle, Change, Contents};

impl Driver {
    /// Starts the protocol. The store has seen `store_age` pass, and `stopped` were in memory alone.
    pub(crate) fn start(
        &mut self,
        now: Time,
        store_age: Time,
        contents: Contents,
        stopped: BTreeSet<u64>,
    ) -> io::Result<()> {
        let own = self.id;
        contents.damaged.iter().for_each(|&id| self.note(now, id, Reason::DAMAGED));
        stopped.into_iter().for_each(|id| self.note(now, id, Reason::STOPPED));
        self.drive(now, |instances, context| instances.start(context));
        for &id in &contents.delivered {
            let restored = Restored::Delivered(MessageId(id));
            self.drive(now, |instances, context| instances.restore(context, own, restored));
        }
        let mut foreign = 0;
        for (id, Bundle { store_origin, packet, .. }) in contents.bundles {
            let packet = Reader::new(&packet).detached().with_clocks(store_origin + store_age, now);
            let Some(handle) = self.instances.decode(own, packet) else {
                foreign += 1;
                continue;
            };
            let is_undelivered = contents.delivered.binary_search(&id).is_err();
            let message = self.instances.message(handle).cloned();
            self.postponed.extend(message.filter(|message| {
                is_undelivered && message.destination.is_none() && message.source != own
            }));
            self.payloads.saved.insert(id);
            self.drive(now, |instances, context| {
                instances.restore(context, own, Restored::Saved(handle))
            });
        }
        // They are there as they were, and writing them again would need room that may be lacking.
        self.payloads.changes.retain(|change| !matches!(change, Change::Save(..)));
        for id in contents.unsaved {
            foreign += usize::from(!self.restore_unsaved(now, id)?);
        }
        if foreign > 0 {
            warning!(
                "the store has {foreign} carried messages, which stay there unsent under this protocol"
            );
        }
        self.use_room_in_inbox(now);
        Ok(())
    }

    /// Tells whether the protocol could take the message.
    fn restore_unsaved(&mut self, now: Time, id: u64) -> io::Result<bool> {
        let (own, payload) = (self.id, self.payloads.get(id)?);
        let message = payload.as_ref().and_then(|payload| payload.message.clone());
        let Some((payload, message)) = payload.zip(message).filter(|_| self.carries) else {
            return Ok(false);
        };
        self.payloads.unsaved.insert(id);
        if message.source == own {
            self.send(now, message, payload);
        } else {
            self.payloads.add(payload);
            self.drive(now, |instances, context| {
                instances.restore(context, own, Restored::InTransit(message))
            });
        }
        Ok(true)
    }
}
