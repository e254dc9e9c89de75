//! The two ends of a message: sending it and trying again, answering it, and learning paths.

use hopsim_base::{NodeId, Time};

use super::packet::{Body, MAX_TEXT, MeshCorePacket, Path};
use super::{Cx, MeshCore, Timer};
use crate::driver::Action;
use crate::toolkit::BroadcastId;
use crate::{Counter, Loss, Message, MessageId};

const ANSWER_DELAY: Time = Time::from_millis(200);
const RETURN_DELAY: Time = Time::from_millis(500);
const LEAST_TIMEOUT: Time = Time::from_millis(500);

impl MeshCore {
    pub(super) fn send_message(&mut self, cx: &mut Cx<'_>, message: Message) {
        match message.destination {
            Some(to) if to == cx.id() => cx.deliver(message),
            _ if self.config.modem.is_some() && message.size > MAX_TEXT => {
                cx.lose(&message, Loss::TooLarge)
            }
            None => _ = self.start_packet(cx, Body::Text(message), None, Time::ZERO),
            Some(to) => {
                self.unconfirmed.insert(message.id, (message.clone(), self.config.params.retries));
                self.attempt(cx, to, message);
            }
        }
    }

    fn attempt(&mut self, cx: &mut Cx<'_>, to: NodeId, message: Message) {
        let (id, path) = (message.id, self.paths.get(&to).cloned());
        let repeaters = path.as_ref().map(|path| path.len() as u32);
        let airtime = self.start_packet(cx, Body::Text(message), path, Time::ZERO);
        let wait = repeaters
            .map_or(airtime * 16, |count| (airtime * 6 + Time::from_millis(250)) * (count + 1));
        cx.wake_at(cx.now() + LEAST_TIMEOUT + wait, Timer::Unconfirmed(id));
    }

    /// No acknowledgement has come in time. Each try is a new packet.
    pub(super) fn try_again(&mut self, cx: &mut Cx<'_>, id: MessageId) {
        let Some((message, retries @ 1..)) = self.unconfirmed.get_mut(&id) else { return };
        *retries -= 1;
        let (message, is_last) = (message.clone(), *retries == 0);
        let Some(to) = message.destination else { return };
        if is_last {
            self.paths.remove(&to);
        }
        cx.tally(Counter::Retry);
        self.attempt(cx, to, message);
    }

    /// Queues a packet of this node's, along a `path` or else by flood, and gives its airtime.
    pub(super) fn start_packet(
        &mut self,
        cx: &mut Cx<'_>,
        body: Body,
        path: Option<Path>,
        delay: Time,
    ) -> Time {
        let id =
            BroadcastId { origin: cx.id(), number: cx.advance_number(&mut self.last_number, 1) };
        self.seen.insert(id);
        let priority = match (&body, &path) {
            (_, Some(_)) => 0,
            (Body::Path { .. }, None) => 2,
            (Body::Advert, None) => 3,
            _ => 1,
        };
        let (is_flood, hash_size) = (path.is_none(), self.config.params.hash_size);
        let packet =
            MeshCorePacket { id, is_flood, path: path.unwrap_or_default(), hash_size, body };
        let airtime = self.config.airtime(packet.frame());
        self.dispatcher.push(cx, &self.config, packet, priority, delay);
        airtime
    }

    /// The first copy of a packet for this node has come.
    pub(super) fn arrive(&mut self, cx: &mut Cx<'_>, packet: MeshCorePacket) {
        let (to, came_by) = (packet.id.origin, packet.is_flood.then_some(packet.path));
        match packet.body {
            Body::Text(message) => {
                let (body, path) = match came_by {
                    Some(path) => (Body::Path { to, path, ack: Some(message.id) }, None),
                    None => (Body::Ack { to, of: message.id }, self.paths.get(&to).cloned()),
                };
                self.start_packet(cx, body, path, ANSWER_DELAY);
                cx.deliver(message);
            }
            Body::Path { path, ack, .. } => {
                self.paths.insert(to, path.clone());
                ack.into_iter().for_each(|id| self.confirm(cx, id));
                if let Some(back) = came_by {
                    self.start_packet(
                        cx,
                        Body::Path { to, path: back, ack: None },
                        Some(path),
                        RETURN_DELAY,
                    );
                }
            }
            Body::Ack { of, .. } => self.confirm(cx, of),
            Body::Advert => {}
        }
    }

    fn confirm(&mut self, cx: &mut Cx<'_>, id: MessageId) {
        cx.actions.extend(self.unconfirmed.remove(&id).map(|_| Action::Confirm(id)));
    }
}
