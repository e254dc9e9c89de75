//! Running TCP connections above the protocol, to which each segment is an ordinary message.

use hopsim_base::{NodeId, Time};
use hopsim_proto::transport::{Segment, TCP_HEADER, TcpHeader};
use hopsim_proto::{Message, MessageId};

use super::{Engine, Scheduled};
use crate::traffic::Connection;

/// How often a sender whose node is off looks whether it is back.
const OFF_RETRY: Time = Time::from_secs(1);

#[derive(Default)]
pub(super) struct Transport {
    pub(super) connections: Vec<Connection>,
    /// By id, which counts unicast messages: the connection and the segment that each stands for.
    segments: Vec<Option<(usize, Segment)>>,
    /// The segments that the protocol has delivered during the present call.
    pub(super) arrivals: Vec<(usize, Segment)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Sender,
    Receiver,
}

impl Transport {
    #[inline]
    fn segment(&self, message: MessageId) -> Option<(usize, Segment)> {
        *self.segments.get(usize::try_from(message.0).ok()?)?
    }

    /// The header of `message`, if that is a segment.
    pub(super) fn header(&self, message: MessageId) -> Option<TcpHeader> {
        let (index, segment) = self.segment(message)?;
        Some(segment.header(&self.connections[index].transfer.config, index))
    }

    /// Notes a delivery, and gives the application's message in it if there is one.
    pub(super) fn open(&mut self, message: Message) -> Option<Message> {
        let Some((index, segment)) = self.segment(message.id) else {
            return Some(message);
        };
        self.arrivals.push((index, segment));
        let (Segment::Data(number), mut payload) = (segment, message) else { return None };
        payload.id = self.connections[index].messages[number as usize];
        payload.size -= TCP_HEADER;
        Some(payload)
    }
}

impl Engine<'_, '_> {
    pub(super) fn open_connections(&mut self) {
        for transfer in self.flows.iter().filter_map(|flow| flow.transfer()).collect::<Vec<_>>() {
            let index = self.transport.connections.len();
            self.transport.connections.push(Connection::new(transfer, index, self.run.duration));
            self.set_alarm(index, End::Sender, transfer.start);
        }
    }

    fn node_at(&self, index: usize, end: End) -> NodeId {
        let transfer = &self.transport.connections[index].transfer;
        if end == End::Sender { transfer.source } else { transfer.destination }
    }

    /// Makes sure of a wake by `time`. A deadline that moves on, as most do, costs no event.
    fn set_alarm(&mut self, index: usize, end: End, time: Time) {
        let alarm = &mut self.transport.connections[index].alarms[end as usize];
        if time < *alarm {
            *alarm = time;
            self.scheduler.push(time, self.node_at(index, end), Scheduled::Tcp(index, end));
        }
    }

    pub(super) fn on_tcp_alarm(&mut self, index: usize, end: End) {
        let (now, is_on) = (self.now, self.downtime.is_on(self.node_at(index, end)));
        let connection = &mut self.transport.connections[index];
        if connection.alarms[end as usize] != now {
            return;
        }
        connection.alarms[end as usize] = Time::NEVER;
        match end {
            End::Sender if !is_on => self.set_alarm(index, end, now + OFF_RETRY),
            End::Sender => {
                connection.check_timer(now);
                self.run_sender(index);
            }
            End::Receiver => match connection.receiver.deadline() {
                deadline if now < deadline => self.set_alarm(index, end, deadline),
                _ => {
                    let ack = connection.receiver.timeout();
                    if is_on {
                        self.send_segment(index, ack);
                    }
                }
            },
        }
    }

    pub(super) fn take_arrivals(&mut self) {
        let mut arrivals = std::mem::take(&mut self.transport.arrivals);
        for (index, segment) in arrivals.drain(..) {
            let connection = &mut self.transport.connections[index];
            let (answer, deadline) =
                (connection.receive(self.now, segment), connection.receiver.deadline());
            match answer {
                Some(answer) => self.send_segment(index, answer),
                None if segment.is_forward() => self.set_alarm(index, End::Receiver, deadline),
                None => self.run_sender(index),
            }
        }
        self.transport.arrivals = arrivals;
    }

    fn run_sender(&mut self, index: usize) {
        while let Some(segment) = self.transport.connections[index].poll(self.now) {
            self.send_segment(index, segment);
        }
        let sender = &self.transport.connections[index].sender;
        self.set_alarm(index, End::Sender, sender.deadline().min(sender.next_data(self.now)));
    }

    /// Only data that goes for the first time counts as a message.
    fn send_segment(&mut self, index: usize, segment: Segment) {
        let connection = &mut self.transport.connections[index];
        let (transfer, size) = (connection.transfer, segment.bytes(&connection.transfer.config));
        let (from, to) = match segment.is_forward() {
            true => (transfer.source, transfer.destination),
            false => (transfer.destination, transfer.source),
        };
        let original = match segment {
            Segment::Data(number) => connection.messages.get(number as usize).copied(),
            _ => None,
        };
        connection.retransmissions += u64::from(original.is_some());
        let id = if matches!(segment, Segment::Data(_)) && original.is_none() {
            let id = self.metrics.create_unicast(self.now, from);
            self.note_created(
                from,
                id,
                crate::Event::Created { to: Some(to), size: size - TCP_HEADER, is_segment: true },
            );
            self.transport.connections[index].messages.push(id);
            id
        } else {
            let id = self.metrics.create_stand_in(self.now, original);
            self.observers.stand_in(id, original);
            id
        };
        self.transport.segments.resize(id.0 as usize, None);
        self.transport.segments.push(Some((index, segment)));
        self.call_protocol(|protocol, cx, _| {
            protocol.send(cx, Message::new(id, from, Some(to), size))
        });
    }
}
