//! What is inside a datagram.

use hopsim_base::NodeId;
use hopsim_proto::wire::Reader;

const EVERYONE: u32 = u32::MAX;
/// The bytes of a fragment's frame that are not its data.
pub(super) const FRAGMENT_HEADER: usize = 21;

pub(super) struct Frame<'a> {
    pub(super) from: NodeId,
    pub(super) to: Option<NodeId>,
    pub(super) body: Body<'a>,
}

pub(super) enum Body<'a> {
    /// With the name of the sender's protocol.
    Hello(&'a [u8]),
    /// A number to be sent back, by which the addressee shows that it is there now.
    Challenge(u64),
    Proof(u64),
    Fragment(Fragment, &'a [u8]),
    /// All fragments of this transfer below `next` have come, and so has the one at `index`.
    Ack {
        transfer: u64,
        next: u16,
        index: u16,
    },
    /// This transfer came whole, and was not taken. It is an ACK of the transfer 0, which never
    /// exists, with the number behind it. So release 0.1.0 ignores it.
    Refusal(u64),
    Goodbye,
}

#[derive(Clone, Copy)]
pub(super) struct Fragment {
    pub(super) transfer: u64,
    pub(super) index: u16,
    pub(super) count: u16,
}

impl<'a> Frame<'a> {
    pub(super) fn encode(&self) -> Vec<u8> {
        let start = |kind: u8| {
            [
                &[kind][..],
                &self.from.0.to_be_bytes(),
                &self.to.map_or(EVERYONE, |to| to.0).to_be_bytes(),
            ]
            .concat()
        };
        let numbers = |transfer: u64, a: u16, b: u16| {
            [&transfer.to_be_bytes()[..], &a.to_be_bytes(), &b.to_be_bytes()].concat()
        };
        match self.body {
            Body::Hello(name) => [&start(1)[..], name].concat(),
            Body::Challenge(number) => [&start(2)[..], &number.to_be_bytes()].concat(),
            Body::Proof(number) => [&start(3)[..], &number.to_be_bytes()].concat(),
            Body::Fragment(Fragment { transfer, index, count }, data) => {
                [&start(4)[..], &numbers(transfer, index, count), data].concat()
            }
            Body::Ack { transfer, next, index } => {
                [start(5), numbers(transfer, next, index)].concat()
            }
            Body::Refusal(transfer) => {
                [&start(5)[..], &numbers(0, 0, 0), &transfer.to_be_bytes()].concat()
            }
            Body::Goodbye => start(6),
        }
    }

    pub(super) fn decode(bytes: &'a [u8]) -> Option<Self> {
        let mut input = Reader::new(bytes);
        let (kind, (from, to)): (u8, (u32, u32)) = input.get()?;
        let body = match kind {
            1 => Body::Hello(input.remaining()),
            2 => Body::Challenge(input.get()?),
            3 => Body::Proof(input.get()?),
            4 => {
                let (transfer, (index, count)) =
                    input.get().filter(|(_, (index, count)): &(u64, (u16, u16))| index < count)?;
                Body::Fragment(Fragment { transfer, index, count }, input.remaining())
            }
            5 => match input.get()? {
                (0, _) => Body::Refusal(input.get()?),
                (transfer, (next, index)) => Body::Ack { transfer, next, index },
            },
            6 => Body::Goodbye,
            _ => return None,
        };
        Some(Self { from: NodeId(from), to: (to != EVERYONE).then_some(NodeId(to)), body })
    }
}
